# @package _global_
# beamtrail drives +experiment=logs deepsense=DIR: learning from logs of measured passes, beside two rivals
deepsense: Gathered_data_DEV
scenarios: [1, 3, 6, 7]
studies: [logs]
