/* Runs robot.u to its end. */
#include "robot.h"

int main(void) {
    int status = robot_start(NULL);
    while (status == ROBOT_RUNNING) status = robot_advance(robot_next_deadline());
    return status;
}
