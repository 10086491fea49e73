/* The route table. api/openapi.yaml describes the same routes, and a test holds the two together. */
#pragma once

#include "server/service.h"

typedef struct request request;

typedef enum { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } access_level;

enum {
    ROUTE_MODEL = 1,     /* the path names a model, which is looked up before the handler runs */
    ROUTE_BODY = 2,      /* any other route's body is discarded */
    ROUTE_PROBE = 4,     /* logged at debug level */
    ROUTE_DRAINING = 8,  /* still answered while draining */
    ROUTE_ANY_HOST = 16, /* tells nothing, so Host and Origin are not checked */
};

struct route {
    const char *method, *pattern;
    access_level access;
    lane lane;
    unsigned traits;
    api_operation operation; /* whose options it takes */
    void (*handle)(request *req);
};

/* Ends with a row whose method is NULL. */
extern const route route_table[];

/* Sets the request's route, name and version; or its fault, to 404 or 405. */
bool route_match(request *req);
