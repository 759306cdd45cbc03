"""The outputs process. It stands apart so that a stalled or dead stage cannot keep a vehicle moving."""

import time
from contextlib import ExitStack, closing
from functools import partial

from vepbci.apps.navigation.pace import STOP, lapse
from vepbci.apps.scene import Command
from vepbci.devices.outputs import Guard, Outputs, StopListener
from vepbci.devices.priority import raise_priority
from vepbci.session.messages import Alive, Deliver, Halted, Samples, Unsure
from vepbci.session.worker import DECODER, OUTPUTS, STAGE, Worker


def serve(worker: Worker) -> None:
    raise_priority()
    plan, guard = worker.plan, Guard(lapse(worker.plan.paradigm))
    with ExitStack() as resources:
        outputs = Outputs(plan.rig.outputs, plan.paradigm, worker.notice, partial(worker.links.send, STAGE))
        resources.callback(outputs.close)
        listener = plan.rig.stop and resources.enter_context(closing(StopListener(plan.rig.stop)))
        told = 0.0
        while True:
            for message in worker.messages(Guard.POLL):
                _take(message, guard, outputs, time.monotonic())
            now = time.monotonic()
            if listener and listener.stopped():
                guard.outside_stop(now)
            for command in guard.poll(now):
                outputs.send(command, None)
            if (reason := guard.halted()) is not None:
                worker.links.send(STAGE, Halted(reason))
            if now > told + Guard.POLL:
                told = now
                worker.tell(Alive(OUTPUTS))  # Should these cease, the supervisor sends a stop itself.


def _take(message: object, guard: Guard, outputs: Outputs, now: float) -> None:
    if isinstance(message, Samples):
        guard.eeg(now)
    elif isinstance(message, Alive):
        (guard.decoder_alive if message.process == DECODER else guard.stage_alive)(now)
    elif isinstance(message, Unsure):
        guard.unsure(now)
    elif isinstance(message, Deliver):
        effect = message.effect
        if isinstance(effect, Command) and (effect.movement or effect == STOP or guard.moving):
            guard.command(now, effect)
        else:
            outputs.send(effect, message.target)
