#include <string.h>
#include <unistd.h>

/* Once a byte has come, says whether the text is intact. */
void check_later(int from, int to, const char *text) {
    char byte;
    if (read(from, &byte, 1) == 1 && write(to, strcmp(text, "lent 1") ? "n" : "y", 1) != 1) _exit(3);
}
