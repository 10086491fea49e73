/* A thread that calls a function again and again, with a pause between calls. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

typedef struct {
    void (*tick)(void *state);
    void *state;
    double pause;
    bool started;
    sem_t stop;
    pthread_t thread;
} ticker;

bool ticker_start(ticker *timer, double pause, void (*tick)(void *), void *state);
/* Does nothing to a zeroed ticker. */
void ticker_stop(ticker *timer);
