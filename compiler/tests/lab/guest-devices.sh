#!/bin/sh
# Makes the devices that the examples name, in the guest. A line for each example is added below.
ip link add dev can0 type vcan && ip link set can0 up
while cansend can0 181#0102; do sleep 0.2; done &

mkfifo /plugged
restless-pad >/plugged &
read -r event </plugged
[ "$event" = event3 ] || mv "/dev/input/$event" /dev/input/event3
