"""Many objects in one go.

`plan` turns the input into jobs. `driver` hands them to an engine (`local` or `cluster`), whose threads each
watch over a worker process (`crew`, `worker`, `task`). `merge` gathers the records that those leave behind.
"""
