"""How long work is run: in steps, by turns, within a time limit, and compiled.

steps.py          Long work is a generator that yields after each short step
scheduler.py      Rival engines take turns
budgets.py        Every share, head start and size limit of the searches, with its reason
run.py            The clock of one public call, and Ctrl-C
stopping.py       Stops a single step that turns out to be long
progress.py       The progress line
start_up.py       Shortens the start of a command or a worker
jit.py            Compiles the kernels, which kernel_cache.py keeps for the next run
compiler.py       Spares the compiler needless work
interpreter.py    Runs a kernel as plain Python while that is quicker than compiling it
"""
