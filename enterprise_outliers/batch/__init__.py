"""Many objects in one go.

`plan` turns the input into jobs. `driver` has `dispatch` hand them to an `engine` (this machine, `on_dask`
or `on_queue`), whose threads each watch over a worker process (`crew`, `worker`, `task`). `merge` gathers
the records that those leave behind.
"""
