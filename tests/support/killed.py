"""Runs the command and kills it outright at an audited event: `killed.py EVENT TEXT DELAY ARGUMENT...`.

It dies DELAY seconds after the first EVENT, such as os.rename, whose arguments hold TEXT.
"""

import os
import signal
import sys
import threading

from cohortflow.cli.main import main

event, text, delay = sys.argv[1:4]
del sys.argv[1:4]


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def watch(name, arguments):
    if name == event and text in str(arguments):
        threading.Timer(float(delay), die).start() if float(delay) else die()


sys.addaudithook(watch)
main()
