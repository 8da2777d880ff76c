float64 speed
float46 load
