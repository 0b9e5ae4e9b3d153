"""Why a wired bench must not arm, as far as its rig file tells."""

from collections.abc import Iterator, Mapping

from emulator.config.rig import Rig
from emulator.config.wiring import SIGNALS
from emulator.hardware.layout import Layout

#: A drive holds its last torque for this long after the controller dies. Within a second, rated
#: torque takes most benches past their top speed.
LONGEST_LINK_LOSS_S = 1.0
SHORTEST_LINK_LOSS_CYCLES = 3


def wiring_refusals(rig: Rig, layout: Layout, busy_s: Mapping[str, float | None]) -> list[str]:
    """Each reason with its remedy. `busy_s` is the time that a cycle takes on each bus."""
    return [
        *_link_loss(rig, layout),
        *_safety_signals(layout),
        *_ranges(rig, layout),
        *_bus_loads(rig, busy_s),
    ]


def _link_loss(rig: Rig, layout: Layout) -> Iterator[str]:
    shortest_s = SHORTEST_LINK_LOSS_CYCLES / rig.loop.rate_hz
    for device in layout.devices.values():
        key, declared = f"hardware.devices.{device.name}.link_loss", device.link_loss
        if not device.outputs:
            continue
        if declared is None:
            yield (
                f"{key} is undeclared; set the device to drop its torque when the link is lost, "
                'then declare that, as link_loss = { reaction = "fault", timeout_s = 0.3 }'
            )
        elif declared.reaction == "none":
            yield (
                f'{key}.reaction is "none", so a lost link would leave the torque on; '
                "turn the reaction on in the device, and declare it"
            )
        elif not shortest_s <= declared.timeout_s <= LONGEST_LINK_LOSS_S:
            yield (
                f"{key}.timeout_s is {declared.timeout_s:g}; set the device, and this key, to "
                f"between {shortest_s:.3g} and {LONGEST_LINK_LOSS_S:g} s"
            )


def _safety_signals(layout: Layout) -> Iterator[str]:
    needed = ["emergency_stop", "dc_voltage"]
    if "pto" not in layout.commanded:
        needed.append("run_permit")
    needed += [f"{s}_fault" for s in layout.commanded if getattr(layout.wiring, s).device is None]
    for signal in needed:
        if signal not in layout.signals and signal not in layout.wiring.waive:
            yield (
                f"hardware.signals.{signal} is not mapped, and so counts as unsafe; wire it, or "
                f'add "{signal}" to hardware.waive'
            )


def _ranges(rig: Rig, layout: Layout) -> Iterator[str]:
    """A signal that saturates early hides a trip level, or a torque that was never sent."""
    sensors = rig.need("sensors")
    levels = {"shaft_torque": ("sensors.torque_range_nm", sensors.torque_range_nm)}
    if rig.dc_bus:
        levels["dc_voltage"] = ("dc_bus.overvoltage_v", rig.dc_bus.overvoltage_v)
    for side in layout.commanded:
        if machine := getattr(rig, side):
            levels[f"{side}_command"] = (f"{side}.max_torque_nm", machine.max_torque_nm)
    for signal, (key, level) in levels.items():
        if source := layout.signals.get(signal):
            scaling = layout.scaling(signal)
            ends = (scaling.lowest, scaling.highest)
            low, high = sorted(scaling.value(raw) * source.scale + source.offset for raw in ends)
            reach = high if signal == "dc_voltage" else min(high, -low)
            if reach < 0.999 * level:
                yield (
                    f"{signal} on {source.device}.{source.point} spans {low:.4g} to {high:.4g} "
                    f"{SIGNALS[signal].unit}, short of {key} {level:g}; correct its type or "
                    "scale, or lower that key"
                )


def _bus_loads(rig: Rig, busy_s: Mapping[str, float | None]) -> Iterator[str]:
    for name, busy in busy_s.items():
        if busy and busy * rig.loop.rate_hz > 1:
            yield (
                f"loop.rate_hz is {rig.loop.rate_hz:g}, and bus {name} carries at most "
                f"{int(1 / busy)} Hz; lower the rate, or spread the devices over more buses"
            )
