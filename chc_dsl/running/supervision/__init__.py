"""Running a job in a process of its own, under hard limits.

Three kinds of process take part. The caller holds a `Supervisor`, its handle on a host. The host
has the libraries loaded and runs no user code: it starts a child for each run, watches its time
and memory from outside, and kills it when the caller goes away. The child does the work.
"""
