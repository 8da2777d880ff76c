/* The memory of the process that calls it, in bytes. */
#include <malloc.h>
#include <stdio.h>
#include <string.h>

size_t sinew_live_bytes(void);

size_t live_bytes(void) { return sinew_live_bytes(); }

size_t malloc_bytes(void) {
    struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}

/* The pages of files are left out, since the kernel drops and reads them as it likes. */
size_t resident_bytes(void) {
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    char line[256];
    size_t kibibytes = 0;
    while (file && fgets(line, sizeof line, file) && sscanf(line, "Anonymous: %zu", &kibibytes) != 1) {}
    if (file) fclose(file);
    return kibibytes * 1024;
}
