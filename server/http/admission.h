/* What is decided from the headers alone, before any of the body is kept. */
#pragma once

#include "server/http/request.h"

/* Gives the request its id, route and query options; or a fault. */
bool admit(request *req);
