/* Prints the seconds that jansson takes to parse a file, and nothing else. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/system/machine.h"

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "re") : NULL;
    if (!file)
        return EXIT_FAILURE;
    char *text = NULL;
    size_t capacity = 0;
    ssize_t size = getdelim(&text, &capacity, '\0', file);
    fclose(file);
    double started = monotonic_time();
    json_t *value = size > 0 ? json_loadb(text, (size_t)size, 0, NULL) : NULL;
    printf("%.6f\n", monotonic_time() - started);
    free(text);
    return value ? EXIT_SUCCESS : EXIT_FAILURE;
}
