"""Runs one command, and prints its seconds, peak megabytes and exit status. Needs POSIX.

A command's peak memory counts that of the process that starts it. So this one starts it, and loads nothing large.
The first argument is the seconds until a Ctrl-C, from which the time then counts; 0 for none.
"""

import json
import os
import signal
import subprocess
import sys
import time


def measure(command, interrupt_after):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    if interrupt_after:
        time.sleep(interrupt_after)
        process.send_signal(signal.SIGINT)
    began = time.monotonic()
    _, status, usage = os.wait4(process.pid, 0)
    return time.monotonic() - began, usage.ru_maxrss // 1024, os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # In a background job, the command would inherit SIG_IGN.
    print(json.dumps(measure(sys.argv[2:], float(sys.argv[1]))))
