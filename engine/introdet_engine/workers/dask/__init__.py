"""Workers on a Dask cluster. Importing this package does not import Dask.

pool        admits jobs                  link        reaches the client from the engine's thread
lease       runs one job's tasks         membership  sees workers come and go, and a lost cluster
slots       gives each task its worker   launcher    checks a worker's introdet before using it
scattering  brings it the shared values  remote      what runs there
blas        holds a task to one thread
"""
