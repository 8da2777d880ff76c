# Hides this machine's devices, and lays out two PWM chips. It is the start of each script that `shell` runs in namespaces
# of its own, and $1 is an empty folder.
mount -t tmpfs tmpfs "$1"
for name in null zero full random urandom; do touch "$1/$name" && mount --bind "/dev/$name" "$1/$name"; done
for name in pts shm; do mkdir "$1/$name" && mount --bind "/dev/$name" "$1/$name"; done
ln -s /proc/self/fd "$1/fd"
mount --rbind "$1" /dev

mount -t tmpfs tmpfs /sys/class
mkdir -p /sys/class/pwm/pwmchip0/pwm0 /sys/class/pwm/pwmchip2/pwm1
for channel in /sys/class/pwm/*/*; do
    echo 2 >"$channel/../npwm"
    echo normal >"$channel/polarity"
    for name in period duty_cycle enable; do echo 0 >"$channel/$name"; done
done
