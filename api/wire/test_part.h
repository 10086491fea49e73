/* The part of a fit's body that is only scored, such as an archive's test folder. */
#pragma once

#include "api/wire/labels.h"
#include "api/wire/targets.h"

typedef struct {
    mnpca_matrices matrices; /* their count is 0 if there are none */
    api_part part;
    api_classes classes; /* numbered among themselves */
    api_targets targets;
} api_test_part;

/* Takes the last matrices, as many as the findings say, and their entries in every list. */
bool api_split_off_test(api_scope *scope, api_options *options, mnpca_matrices *matrices, api_findings *found,
                        api_test_part *test);
/* Keeps the score with the model, whose classes must be stored already. */
bool api_score_test(api_scope *scope, mnpca_model *model, const api_test_part *test);
