"""Run by test_campaign.py: `killed_campaign.py PLAN FOLDER SECONDS` kills a campaign 20 times.

Each sitting is forked from this process, which has everything loaded. It says when its record
passes a random time, and is killed a random few milliseconds later, whatever it is doing then.
"""

import os
import random
import signal
import sys
import time

from emulator.bench.campaign import Campaign
from emulator.bench.run import run_bench
from emulator.recording.reader import open_run
from emulator.recording.writer import RunWriter


def sitting(campaign, folder, resume, until_s, latest_s, pipe):
    append = RunWriter.append

    def append_and_tell(writer, samples):
        if len(samples) and samples["time_s"][-1] >= until_s:
            os.write(pipe, b".")
            if samples["time_s"][-1] > latest_s:  # even a late kill must find it running
                time.sleep(60)
        append(writer, samples)

    RunWriter.append = append_and_tell
    campaign.run(folder, fast=True, resume=resume)


def main(plan, folder, seconds):
    campaign = Campaign(plan)
    foreseen = campaign.forecast()
    campaign.forecast = lambda *_: foreseen
    run_bench(campaign.ready.rig, "calm", 1.0, f"{folder}-warm", fast=True)
    chance = random.Random(20)
    for number, until_s in enumerate(sorted(chance.uniform(0, float(seconds)) for _ in range(20))):
        listening, telling = os.pipe()
        if (child := os.fork()) == 0:
            sitting(campaign, folder, number > 0, until_s, float(seconds) + 60, telling)
            os._exit(0)
        os.close(telling)
        os.read(listening, 1)
        time.sleep(chance.uniform(0, 0.01))
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        assert open_run(folder).summary == {}


if __name__ == "__main__":
    main(*sys.argv[1:])
