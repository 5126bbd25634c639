"""`train`."""

import json
import os
from argparse import Namespace
from importlib.util import find_spec

from monitor.cli.output import say
from monitor.errors import WakewellError


def train(args: Namespace) -> int:
    if not (find_spec("jax") and find_spec("optax")):
        raise WakewellError('Training needs JAX. In a checkout, run: pip install ".[train]"')
    if args.out.is_dir() or not os.access(args.out.parent, os.W_OK):  # Better said now than after training.
        raise WakewellError(f"Cannot write {args.out}. Name a file in a folder that you can write to.")
    from monitor.training.stager import train_stager

    stager = train_stager(args.data, args.seed, args.effort, say)
    stager.save(args.out)
    say(f"Wrote {args.out}: {stager.size} weights. Use it with --model.")
    print(json.dumps(stager.card, indent=1))
    return 0
