/* Runs a program, and prints its peak resident memory in KiB on standard error: `peak PROGRAM ARGUMENTS…`.
   The kernel counts in that peak what the process held before its `exec`, so a small program needs a smaller parent. */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments) {
    if (count < 2) return 2;
    pid_t child = fork();
    if (child == 0) {
        execv(arguments[1], arguments + 1);
        perror(arguments[1]);
        _exit(127);
    }
    int status;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) < 0) {
        perror("peak");
        return 1;
    }
    fprintf(stderr, "%ld\n", usage.ru_maxrss);
    return status != 0;
}
