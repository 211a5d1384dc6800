# Measure speed and memory on this machine, each figure beside its target or its comparison.
#
# It takes about ten minutes; leave the machine otherwise idle.
parts: [planning, whole_process, long_route, training, tables, startup, field, on_demand]  # LIST what to measure; planning and on_demand need the trace extra
routes: 200  # COUNT routes of 30 m to plan and to trace
checkpoint: null  # FILE a trained model (default: the shipped one)
