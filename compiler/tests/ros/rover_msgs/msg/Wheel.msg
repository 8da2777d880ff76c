# How a wheel is doing.
uint8 STALLED=2
string UNIT="rad/s"
uint8 state
float64 speed 1.5
