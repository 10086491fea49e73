/* What every program on the API sets up first. */
#pragma once

/* It may start the program again. */
void process_prepare(char **argv);
