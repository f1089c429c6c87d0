"""The noise model that the commands build: one kind of term a file, put together by `standard`.

To add a kind of term, add a file here with a subclass of `term.NoiseTerm`. `--help` imports every file in
this folder, so they import enterprise only inside their functions.
"""
