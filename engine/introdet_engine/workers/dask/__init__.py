"""Workers on a Dask cluster. Importing this package does not import Dask.

pool        admits jobs                  link         reaches the client from the engine's thread
lease       runs one job's tasks         membership   sees workers come, pause and go
slots       gives each task its worker   capacity     what each worker can take
scattering  brings it the shared values  backlog      tells an adaptive cluster what waits
remote      what runs on a worker        durations    how long tasks and their trips take
blas        holds a task to one thread   by_value     what runs there even without introdet
                                         fingerprint  the code that client and workers must share
"""
