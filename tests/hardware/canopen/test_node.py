from emulator.hardware.canopen.node import Node
from emulator.hardware.layout import lay_out


def test_a_position_in_doubt_leaves_the_last_one_with_its_own_time(can_rig):
    rig = can_rig.changed({"hardware.devices.encoder.profile": "cia406-encoder"})
    node, seen = Node(lay_out(rig).devices["encoder"]), []
    for counts, sync_s, arrived_s in [(1, 0.0, 0.001), (2, 0.004, 0.0075), (3, 0.008, 0.009)]:
        node.expect(sync_s)
        node.take(0x183, bytes([counts, 0, 0, 0]), arrived_s)
        seen.append((node.device.inputs["position"], node.device.sampled_s))
    assert seen == [(1, 0.0), (1, 0.0), (3, 0.008)]
