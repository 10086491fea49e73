openapi: 3.1.0
info:
  title: mnpca
  version: 0.1.0
  summary: Fit MNPCA models, and project matrices to small matrices of non-linear features.
  description: |
    A route under `/models/{name}` uses the model's newest version. The same route under
    `/models/{name}/versions/{version}` uses that version, which never changes and whose number is never
    given out again.

    A body's format is recognised from its bytes, whatever its `Content-Type`, and may be gzipped or
    deflated. Every reply carries `X-Request-Id`: the request's own, if it sent a plain one.
  license: {name: MIT, identifier: MIT}
servers:
  - url: /
security:
  - bearer: []
  - {}

paths:
  /v1/models:
    post:
      operationId: fitModel
      summary: Fit a model. An existing name gets a new version.
      description: |
        Each option may stand in the JSON body, the query string or a form field, once. In the query
        string a pair is written `2,3` or `2x3`, or as its name twice. With `labels`, options left unset are chosen
        by cross-validation, and `method=mnda` learns from them.
      parameters: &fitting
        - {in: query, name: name, schema: {$ref: '#/components/schemas/Fit/properties/name'}}
        - {in: query, name: method, schema: {$ref: '#/components/schemas/Fit/properties/method'}}
        - {in: query, name: preset, schema: {$ref: '#/components/schemas/Fit/properties/preset'}}
        - {in: query, name: dims, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/dims'}}
        - {in: query, name: kernel, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/kernel'}}
        - {in: query, name: parity, schema: {$ref: '#/components/schemas/Fit/properties/parity'}}
        - {in: query, name: sigma2, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/sigma2'}}
        - in: query
          name: sigma2_scale
          explode: false
          schema: {$ref: '#/components/schemas/Fit/properties/sigma2_scale'}
        - {in: query, name: degree, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/degree'}}
        - {in: query, name: coef0, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/coef0'}}
        - {in: query, name: rank, schema: {$ref: '#/components/schemas/Fit/properties/rank'}}
        - {in: query, name: basis_rank, schema: {$ref: '#/components/schemas/Fit/properties/basis_rank'}}
        - {in: query, name: max_basis, schema: {$ref: '#/components/schemas/Fit/properties/max_basis'}}
        - {in: query, name: epsilon, schema: {$ref: '#/components/schemas/Fit/properties/epsilon'}}
        - {in: query, name: seed, schema: {$ref: '#/components/schemas/Fit/properties/seed'}}
        - {in: query, name: standardize, schema: {$ref: '#/components/schemas/Fit/properties/standardize'}}
        - {in: query, name: labels, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/labels'}}
        - {in: query, name: targets, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/targets'}}
        - {in: query, name: groups, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/groups'}}
        - {in: query, name: resize, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/resize'}}
        - {in: query, name: landmarks, schema: {$ref: '#/components/schemas/Fit/properties/landmarks'}}
        - {in: query, name: views, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/views'}}
        - {in: query, name: invertible, schema: {$ref: '#/components/schemas/Fit/properties/invertible'}}
        - {in: query, name: planes, schema: {$ref: '#/components/schemas/Fit/properties/planes'}}
        - {in: query, name: time_axis, schema: {$ref: '#/components/schemas/Fit/properties/time_axis'}}
        - {in: query, name: novelty, schema: {$ref: '#/components/schemas/Fit/properties/novelty'}}
        - {in: query, name: coverage, schema: {$ref: '#/components/schemas/Fit/properties/coverage'}}
        - {in: query, name: class_weight, schema: {$ref: '#/components/schemas/Fit/properties/class_weight'}}
        - {in: query, name: return_features, schema: {$ref: '#/components/schemas/Fit/properties/return_features'}}
        - $ref: '#/components/parameters/flatten'
        - $ref: '#/components/parameters/shape'
        - $ref: '#/components/parameters/sample_axis'
        - $ref: '#/components/parameters/label_column'
        - $ref: '#/components/parameters/target_column'
        - $ref: '#/components/parameters/group_column'
        - $ref: '#/components/parameters/id_column'
        - $ref: '#/components/parameters/columns'
        - $ref: '#/components/parameters/skip_columns'
        - $ref: '#/components/parameters/split'
        - $ref: '#/components/parameters/variable'
        - $ref: '#/components/parameters/labels_variable'
        - $ref: '#/components/parameters/order'
        - $ref: '#/components/parameters/channels'
        - $ref: '#/components/parameters/channel_axis'
        - $ref: '#/components/parameters/jpeg'
        - $ref: '#/components/parameters/window'
        - $ref: '#/components/parameters/hop'
        - $ref: '#/components/parameters/rate'
        - $ref: '#/components/parameters/header'
        - $ref: '#/components/parameters/decimal'
        - in: header
          name: Prefer
          description: With `respond-async`, a fit answers 202 once the body has been checked, and goes on as a job.
          schema: {type: string}
      requestBody: &training_body
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Fit'}}
          application/octet-stream: {schema: {$ref: '#/components/schemas/File'}}
          multipart/form-data: {schema: {$ref: '#/components/schemas/Form'}}
      responses:
        '201': {$ref: '#/components/responses/Created'}
        '202':
          description: The job.
          headers:
            Location: {description: Where to poll it., schema: {type: string}}
          content:
            application/json: {schema: {$ref: '#/components/schemas/Job'}}
        default: {$ref: '#/components/responses/Error'}
    get:
      operationId: listModels
      summary: List the models by name, each as its newest version, without its long tables.
      parameters:
        - in: query
          name: limit
          description: Models on a page. At most 1000 are returned.
          schema: {type: integer, minimum: 1, default: 100}
        - {in: query, name: after, description: Start after this name., schema: {$ref: '#/components/schemas/Name'}}
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [models]
                properties:
                  models: {type: array, items: {$ref: '#/components/schemas/Description'}}
                  next: {type: string, description: The path of the next page; absent on the last.}
        default: {$ref: '#/components/responses/Error'}

  /v1/preview:
    parameters:
      - in: query
        name: examples
        explode: false
        description: Up to 200 matrices to show, by their places from 0. A series then keeps up to 256 steps.
        schema: {type: array, items: {type: integer}}
    post:
      operationId: preview
      summary: Read a body as a fit would, and say what is in it. Nothing is fitted or kept.
      parameters: *fitting
      requestBody: *training_body
      responses:
        '200':
          description: What was read.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Preview'}}
        default: {$ref: '#/components/responses/Error'}

  /v1/models/{name}:
    parameters: &newest
      - $ref: '#/components/parameters/name'
    get:
      operationId: describeModel
      summary: Describe a model.
      responses: &describe_responses
        '200':
          description: The description.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Description'}}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: deleteModel
      summary: Delete every version, also those that cannot be served. Projections in flight finish.
      responses: &deleted
        '204': {description: Deleted.}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}:
    parameters: &numbered
      - $ref: '#/components/parameters/name'
      - $ref: '#/components/parameters/version'
    get:
      operationId: describeModelVersion
      summary: The same, for one version.
      responses: *describe_responses
    delete:
      operationId: deleteModelVersion
      summary: Delete one version.
      responses: *deleted

  /v1/models/{name}/transform:
    parameters: *newest
    post:
      operationId: transform
      summary: Project matrices. A single matrix counts as a batch of one.
      description: A model reads a file as its own was read, where that applies. Labels and groups are passed over.
      parameters: &reading
        - {in: query, name: labels, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/labels'}}
        - {in: query, name: targets, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/targets'}}
        - {in: query, name: groups, explode: false, schema: {$ref: '#/components/schemas/Fit/properties/groups'}}
        - {in: query, name: return_inputs, schema: {$ref: '#/components/schemas/Transform/properties/return_inputs'}}
        - {in: query, name: return_labels, schema: {$ref: '#/components/schemas/Transform/properties/return_labels'}}
        - {in: query, name: return_novelty, schema: {$ref: '#/components/schemas/Transform/properties/return_novelty'}}
        - {in: query, name: reject, schema: {$ref: '#/components/schemas/Transform/properties/reject'}}
        - {in: query, name: coverage, schema: {$ref: '#/components/schemas/Transform/properties/coverage'}}
        - {in: query, name: return_error, schema: {$ref: '#/components/schemas/Transform/properties/return_error'}}
        - $ref: '#/components/parameters/flatten'
        - $ref: '#/components/parameters/shape'
        - $ref: '#/components/parameters/sample_axis'
        - $ref: '#/components/parameters/label_column'
        - $ref: '#/components/parameters/target_column'
        - $ref: '#/components/parameters/group_column'
        - $ref: '#/components/parameters/id_column'
        - $ref: '#/components/parameters/columns'
        - $ref: '#/components/parameters/skip_columns'
        - $ref: '#/components/parameters/split'
        - $ref: '#/components/parameters/variable'
        - $ref: '#/components/parameters/labels_variable'
        - $ref: '#/components/parameters/order'
        - $ref: '#/components/parameters/channels'
        - $ref: '#/components/parameters/channel_axis'
        - $ref: '#/components/parameters/jpeg'
        - $ref: '#/components/parameters/window'
        - $ref: '#/components/parameters/hop'
        - $ref: '#/components/parameters/rate'
        - $ref: '#/components/parameters/header'
        - $ref: '#/components/parameters/decimal'
      requestBody: &matrices_body
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Transform'}}
          application/octet-stream: {schema: {$ref: '#/components/schemas/File'}}
          multipart/form-data: {schema: {$ref: '#/components/schemas/Form'}}
      responses: &transform_responses
        '200':
          description: The features, in the type that `Accept` prefers. Numbers round-trip exactly.
          headers: &version_headers
            MNPCA-Version: {description: The version that projected., schema: {type: integer}}
            MNPCA-Warning:
              description: The reply's warnings, if it has any.
              schema: {type: string}
          content:
            application/json: {schema: {$ref: '#/components/schemas/Projection'}}
            application/x-npy: {schema: {description: Little-endian float64.}}
            text/csv: {schema: {description: 'A row a matrix, under the header feature_0_0, feature_0_1 and so on.'}}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/transform:
    parameters: *numbered
    post:
      operationId: transformWithVersion
      summary: The same, for one version.
      parameters: *reading
      requestBody: *matrices_body
      responses: *transform_responses

  /v1/models/{name}/predict:
    parameters: *newest
    post:
      operationId: predict
      summary: Classify matrices with a model of the method `mnda`. It takes what a transform takes.
      parameters: *reading
      requestBody: *matrices_body
      responses: &predict_responses
        '200':
          description: The predictions, in the type that `Accept` prefers.
          headers: *version_headers
          content:
            application/json: {schema: {$ref: '#/components/schemas/Prediction'}}
            text/csv: {schema: {description: 'A row a matrix: its label, then a probability for each class.'}}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/predict:
    parameters: *numbered
    post:
      operationId: predictWithVersion
      summary: The same, for one version.
      parameters: *reading
      requestBody: *matrices_body
      responses: *predict_responses

  /v1/models/{name}/inverse:
    parameters: *newest
    post:
      operationId: inverse
      summary: The matrices that features stand for, in the input's units.
      description: Methods other than `2d2pca` and `2dpca` must have been fitted with `invertible`.
      parameters: &inverse_parameters
        - $ref: '#/components/parameters/flatten'
      requestBody: &features_body
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Features'}}
          application/octet-stream: {schema: {description: The .npy or CSV of a transform.}}
      responses: &inverse_responses
        '200':
          description: The matrices, in the type that `Accept` prefers.
          headers: *version_headers
          content:
            application/json: {schema: {$ref: '#/components/schemas/Reconstruction'}}
            application/x-npy: {schema: {description: Little-endian float64.}}
            text/csv: {schema: {description: 'A row a matrix, under the header cell_0_0, cell_0_1 and so on.'}}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/inverse:
    parameters: *numbered
    post:
      operationId: inverseWithVersion
      summary: The same, for one version.
      parameters: *inverse_parameters
      requestBody: *features_body
      responses: *inverse_responses

  /v1/models/{name}/bases:
    parameters: *newest
    get:
      operationId: getBases
      summary: The arrays that a projection is computed from.
      parameters: &bases_parameters
        - in: query
          name: kernels
          description: Also return each side's regularised kernel matrix.
          schema: {type: boolean, default: false}
      responses: &bases_responses
        '200':
          description: The arrays. One that the method lacks is null.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Bases'}}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/bases:
    parameters: *numbered
    get:
      operationId: getVersionBases
      summary: The same, for one version.
      parameters: *bases_parameters
      responses: *bases_responses

  /v1/models/{name}/sample:
    parameters: *newest
    get:
      operationId: getSample
      summary: Features of up to 500 training matrices, for plots.
      responses: &sample_responses
        '200':
          description: The top left corner of the features (at most 64), flattened. Past 16, to six digits.
          content:
            application/json:
              schema:
                type: object
                required: [shape, features]
                properties:
                  shape: {$ref: '#/components/schemas/Sizes'}
                  features: {$ref: '#/components/schemas/Matrix'}
                  labels: {type: array, items: {type: string}}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/sample:
    parameters: *numbered
    get:
      operationId: getVersionSample
      summary: The same, for one version.
      responses: *sample_responses

  /v1/models/{name}/held-out:
    parameters: *newest
    get:
      operationId: getHeldOut
      summary: How up to 5,000 training matrices fared in fits that had not seen them.
      responses: &held_out_responses
        '200':
          description: In the matrices' order. A model that keeps none gets a 400.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/HeldOut'}
            text/csv:
              schema: {type: string}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/held-out:
    parameters: *numbered
    get:
      operationId: getVersionHeldOut
      summary: The same, for one version.
      responses: *held_out_responses

  /v1/models/{name}/export:
    parameters: *newest
    get:
      operationId: exportModel
      summary: The model as one file.
      responses: &export_responses
        '200':
          description: The model file.
          content:
            application/octet-stream: {}
        default: {$ref: '#/components/responses/Error'}
  /v1/models/{name}/versions/{version}/export:
    parameters: *numbered
    get:
      operationId: exportModelVersion
      summary: The same, for one version.
      responses: *export_responses

  /v1/models/{name}/import:
    parameters: *newest
    post:
      operationId: importModel
      summary: Add an exported model as this name's next version.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '201': {$ref: '#/components/responses/Created'}
        default: {$ref: '#/components/responses/Error'}

  /v1/jobs/{id}:
    parameters:
      - {in: path, name: id, required: true, schema: {type: string}}
    get:
      operationId: getJob
      summary: Poll a background fit. Finished jobs expire.
      responses: &job
        '200':
          description: The job.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Job'}}
        default: {$ref: '#/components/responses/Error'}
    delete:
      operationId: deleteJob
      summary: Cancel a background fit, or free a finished one's features.
      description: Unless the reply says `succeeded`, the fit publishes nothing. Poll until it has stopped.
      responses: *job

  /v2:
    get:
      operationId: getServerMetadata
      summary: Open Inference Protocol. The server's name, version and extensions.
      responses:
        '200':
          description: The metadata.
          content:
            application/json: {schema: {$ref: '#/components/schemas/ServerMetadata'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/health/live:
    get:
      operationId: getServerLive
      summary: Whether the daemon is running.
      security: []
      responses: &live_responses
        '200': {description: It is.}
  /v2/health/ready:
    get:
      operationId: getServerReady
      summary: Whether the daemon should get new requests.
      security: []
      responses: &ready_responses
        '200': {description: It should.}
        '503': {$ref: '#/components/responses/Error'}
  /v2/repository/index:
    post:
      operationId: getRepositoryIndex
      summary: Every version of every model, with its state.
      responses:
        '200':
          description: The versions.
          content:
            application/json: {schema: {$ref: '#/components/schemas/RepositoryIndex'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/models/{name}:
    parameters: *newest
    get:
      operationId: getModelMetadata
      summary: The model's versions and tensors.
      responses: &metadata_responses
        '200':
          description: The metadata.
          content:
            application/json: {schema: {$ref: '#/components/schemas/ModelMetadata'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/models/{name}/versions/{version}:
    parameters: *numbered
    get:
      operationId: getVersionMetadata
      summary: The same, for one version.
      responses: *metadata_responses
  /v2/models/{name}/ready:
    parameters: *newest
    get:
      operationId: getModelReady
      summary: 200 if the model is served, else 404.
      responses: &model_ready_responses
        '200':
          description: It is served.
          content:
            application/json: {schema: {$ref: '#/components/schemas/ModelReady'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/models/{name}/versions/{version}/ready:
    parameters: *numbered
    get:
      operationId: getVersionReady
      summary: The same, for one version.
      responses: *model_ready_responses
  /v2/models/{name}/config:
    parameters: *newest
    get:
      operationId: getModelConfig
      summary: The model in the form of a Triton configuration.
      responses: &config_responses
        '200':
          description: The configuration.
          content:
            application/json: {schema: {$ref: '#/components/schemas/ModelConfig'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/models/{name}/versions/{version}/config:
    parameters: *numbered
    get:
      operationId: getVersionConfig
      summary: The same, for one version.
      responses: *config_responses
  /v2/models/{name}/infer:
    parameters: *newest
    post:
      operationId: infer
      summary: Project the tensor `matrices`, [-1, p1, p2], to `features`, FP64, [-1, d1, d2].
      description: >-
        If `outputs` names them, an `mnda` model also gives `labels` (INT64 or BYTES) and `probabilities`, or `values`
        and `intervals`; and a model with novelty gives `novelty` and `p_values`.
      parameters: &infer_parameters
        - in: header
          name: Inference-Header-Content-Length
          description: With binary tensors, the length of the JSON before them. 0 means raw FP64 and no JSON.
          schema: {type: integer}
      requestBody: &infer_body
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Inference'}}
          application/octet-stream: {}
      responses: &infer_responses
        '200':
          description: The protocol's inference response.
          content:
            application/json: {schema: {$ref: '#/components/schemas/InferenceReply'}}
            application/octet-stream: {schema: {description: 'That JSON, and then the binary tensors.'}}
        default: {$ref: '#/components/responses/Error'}
  /v2/models/{name}/versions/{version}/infer:
    parameters: *numbered
    post:
      operationId: inferWithVersion
      summary: The same, for one version.
      parameters: *infer_parameters
      requestBody: *infer_body
      responses: *infer_responses

  /healthz:
    get:
      operationId: getHealth
      summary: Whether the daemon is running.
      security: []
      responses: *live_responses
  /readyz:
    get:
      operationId: getReadiness
      summary: Whether the daemon should get new requests.
      security: []
      responses: *ready_responses
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus.
      responses:
        '200': {description: The text exposition format.}
  /openapi.yaml:
    get:
      operationId: getSpecification
      summary: This document.
      responses:
        '200': {description: YAML.}
  /:
    get:
      operationId: getConsole
      summary: The console.
      security: []
      responses:
        '200': {description: HTML.}
  /console/{file}:
    parameters:
      - {in: path, name: file, required: true, schema: {type: string}}
    get:
      operationId: getConsoleFile
      summary: The console's scripts and styles.
      security: []
      responses:
        '200': {description: The file.}

components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: Needed if the daemon was given a token. The read token may not fit, import, delete or cancel.

  parameters:
    name: {in: path, name: name, required: true, schema: {$ref: '#/components/schemas/Name'}}
    version: {in: path, name: version, required: true, schema: {type: integer, minimum: 1}}
    flatten: {in: query, name: flatten, schema: {$ref: '#/components/schemas/Transform/properties/flatten'}}
    shape: {in: query, name: shape, explode: false, schema: {$ref: '#/components/schemas/Transform/properties/shape'}}
    sample_axis: {in: query, name: sample_axis, schema: {$ref: '#/components/schemas/Transform/properties/sample_axis'}}
    label_column:
      in: query
      name: label_column
      description: >-
        CSV. The column of labels, by header name or by position from 0 (negative from the end).
        A transform passes over it.
      schema: {type: [string, integer]}
    target_column:
      in: query
      name: target_column
      explode: false
      description: CSV or records. The columns or keys of the targets, in this order. A transform passes over them.
      schema: {type: array, items: {type: [string, integer]}}
    group_column:
      in: query
      name: group_column
      description: CSV. The column of groups, given in the same way.
      schema: {type: [string, integer]}
    id_column:
      in: query
      name: id_column
      description: CSV. The column that comes back as `ids`. In records, these three name keys.
      schema: {type: [string, integer]}
    columns:
      in: query
      name: columns
      explode: false
      description: CSV. The columns of data, in this order.
      schema: {type: array, items: {type: [string, integer]}}
    split:
      in: query
      name: split
      description: The part to read of an archive that is split.
      schema: {enum: [train, valid, test, all]}
    rate: {in: query, name: rate, schema: {$ref: '#/components/schemas/Transform/properties/rate'}}
    skip_columns:
      in: query
      name: skip_columns
      explode: false
      description: CSV. Columns to pass over.
      schema: {type: array, items: {type: [string, integer]}}
    variable: {in: query, name: variable, description: The array of matrices in a .mat or .npz., schema: {type: string}}
    labels_variable: {in: query, name: labels_variable, description: The array of labels., schema: {type: string}}
    order: {in: query, name: order, schema: {$ref: '#/components/schemas/Transform/properties/order'}}
    channels: {in: query, name: channels, schema: {$ref: '#/components/schemas/Transform/properties/channels'}}
    channel_axis:
      in: query
      name: channel_axis
      schema: {$ref: '#/components/schemas/Transform/properties/channel_axis'}
    jpeg: {in: query, name: jpeg, schema: {$ref: '#/components/schemas/Transform/properties/jpeg'}}
    window: {in: query, name: window, schema: {$ref: '#/components/schemas/Transform/properties/window'}}
    hop: {in: query, name: hop, schema: {$ref: '#/components/schemas/Transform/properties/hop'}}
    header:
      in: query
      name: header
      description: CSV. Whether the table starts with a header, where that cannot be told.
      schema: {type: boolean}
    decimal:
      in: query
      name: decimal
      description: CSV. The decimal mark, where that cannot be told.
      schema: {enum: [point, comma]}

  responses:
    Created:
      description: The new version's description.
      headers:
        Location: {description: The version's path., schema: {type: string}}
      content:
        application/json: {schema: {$ref: '#/components/schemas/Description'}}
    Error:
      description: |
        A failed request changes nothing.

        - 400: something is wrong with the request or its data.
        - 401, 403: the token is missing or may not do this; the replica is read-only; a foreign web page.
        - 404, 405 (with `Allow`).
        - 413: past a size limit.
        - 500: the disk or LAPACK failed.
        - 503 (with `Retry-After`): a queue is full, memory is busy, the data folder is gone, or the daemon
          is draining.
        - 507: memory or disk would run out.
      content:
        application/json: {schema: {$ref: '#/components/schemas/Error'}}

  schemas:
    Name: {type: string, pattern: '^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$'}
    Sizes: {type: array, items: {type: integer}, minItems: 2, maxItems: 2}
    Shape: {type: array, items: {type: integer}, minItems: 2, maxItems: 3, description: 'Rows, columns, any planes.'}
    Numbers: {type: array, items: {type: number}}
    Matrix: {type: array, items: {$ref: '#/components/schemas/Numbers'}}
    Matrices: {type: array, items: {$ref: '#/components/schemas/Matrix'}}
    File:
      description: JSON Lines, CSV, TSV, .npy, .npz, IDX, .mat, .ts, an image, or a zip or tar of images.
    Form:
      type: object
      description: Images may come as several files. Other fields are options.
      required: [file]
      properties:
        file: {$ref: '#/components/schemas/File'}
        labels: {description: 'A file: JSON, .npy, IDX, or a label a line.'}
        groups: {description: A file of the same kinds.}

    Fit:
      type: object
      required: [matrices]
      additionalProperties: false
      description: An option that is a pair takes one value for both sides, or [left, right].
      properties:
        matrices: &matrices
          anyOf: [{$ref: '#/components/schemas/Matrices'}, {$ref: '#/components/schemas/Matrix'}]
        name: {$ref: '#/components/schemas/Name', description: Generated if left out.}
        method:
          description: '`auto` is no method. It fills in what is left open, and the description shows the result.'
          enum: [mnpca, 2d2pca, 2dpca, k2dpca, mnda, kpca, tkpca, bk2dpca, auto, mvpca]
          default: mnpca
        preset:
          description: '`faithful` fills in unset options of mnpca for a general-purpose reduction, to 4 x 4.'
          enum: [none, faithful]
          default: none
        dims:
          description: >-
            The output's shape. `auto` keeps eigenvalues above their mean + 2 sd, and a number below 1 keeps that
            share of their sum.
          default: auto
          oneOf:
            - &dims
              oneOf:
                - {type: integer, minimum: 1, maximum: 100000000}
                - {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
                - {const: auto}
            - {type: array, items: *dims, minItems: 2, maxItems: 2}
        kernel:
          default: gaussian
          oneOf:
            - &kernel {enum: [gaussian, laplace, polynomial, linear]}
            - {type: array, items: *kernel, minItems: 2, maxItems: 2}
        parity: {enum: [odd, even], default: odd}
        sigma2:
          description: >-
            The bandwidth; by default, from the data. For mnpca, its product with `sigma2_scale` must lie
            between 1e-14 and 1e14.
          oneOf:
            - &sigma2 {type: number, minimum: 1.0e-290, maximum: 1.0e+290}
            - {type: array, items: *sigma2, minItems: 2, maxItems: 2}
        sigma2_scale:
          description: Multiplies `sigma2`.
          default: 1
          oneOf:
            - &scale {type: number, minimum: 1.0e-12, maximum: 1.0e+12}
            - {type: array, items: *scale, minItems: 2, maxItems: 2}
        degree:
          description: Of the polynomial kernel.
          default: 3
          oneOf:
            - &degree {type: integer, minimum: 1, maximum: 20}
            - {type: array, items: *degree, minItems: 2, maxItems: 2}
        coef0:
          description: Of the polynomial kernel.
          default: 1
          oneOf:
            - &coef0 {type: number, minimum: 0, maximum: 1000}
            - {type: array, items: *coef0, minItems: 2, maxItems: 2}
        rank:
          description: >-
            Singular triplets used from each matrix; at most its shorter side. For bk2dpca, the scores kept of each
            row and column, by default 8.
          type: integer
          minimum: 1
          maximum: 10000
          default: 2
        basis_rank:
          description: Singular vectors that each matrix adds to the basis; at most its shorter side.
          type: integer
          minimum: 1
          maximum: 10000
          default: 1
        max_basis:
          description: Past this many vectors, a seeded random subset is the basis.
          default: 512
          oneOf: [{type: integer, minimum: 1, maximum: 1000000000}, {const: all}]
        epsilon:
          description: The ridge, as a share of the kernel matrix's norm. 0 is the Moore-Penrose inverse.
          type: number
          minimum: 0
          maximum: 1000000
          default: 0.2
        seed: {type: integer, minimum: 0, maximum: 9007199254740991, default: 0}
        standardize:
          description: Gives each row, column or cell mean 0 and variance 1 over the training set. Unset, mnda chooses.
          enum: [none, rows, columns, cells]
          default: none
        resize:
          description: Averages each matrix to this shape first. The model then takes matrices of any shape.
          oneOf:
            - &side {type: integer, minimum: 1, maximum: 100000000}
            - {type: array, items: *side, minItems: 2, maxItems: 2}
        labels:
          description: One a matrix, or with `window` one a time step; 2 to 1000 classes.
          type: array
          items: {type: [integer, string]}
        targets:
          description: For mnda, in place of labels. A number, or up to 256, for each matrix or time step.
          type: array
          items: {type: [number, array]}
        novelty: {type: boolean, default: false, description: 'For mnda and mvpca. `auto` sets it.'}
        coverage:
          description: With targets. The share of new cases that an interval holds, unless a predict asks otherwise.
          type: number
          minimum: 0.01
          maximum: 0.999
          default: 0.9
        groups:
          description: One a matrix, such as its subject. Each is held out whole. It needs labels, targets or mvpca.
          type: array
          items: {type: [integer, string]}
        landmarks:
          description: For mnda and mvpca. The training matrices that new ones are compared with.
          default: 2048
          oneOf: [{type: integer, minimum: 2, maximum: 1000000000}, {const: all}]
        views:
          description: Those that mnda may choose among, by default of the first nine; or those that mvpca mixes.
          oneOf:
            - &view
              enum: [cells, odd, even, left, right, patch1, patch3, lag1, lag4, motif1, motif4, share1, share4, peak,
                     quantiles, spectrum, covariance, stroke4, part1, part3, top]
            - {type: array, items: *view, minItems: 1}
        planes:
          description: For mnda and mvpca. Each matrix is so many channels side by side. `channels=keep` sets it.
          type: integer
          minimum: 1
          maximum: 1000000
          default: 1
        time_axis:
          description: For mnda and mvpca. The axis of a matrix along which the views of series take time to run.
          enum: [longer, first, second]
          default: longer
        invertible: {type: boolean, default: false, description: Also learn the way back from the features.}
        class_weight:
          enum: [none, balanced]
          default: none
          description: With `balanced`, every class counts alike, so rare ones are favoured. It needs labels.
        return_features: {type: boolean, default: false, description: Also return the training set's features.}
        flatten: {$ref: '#/components/schemas/Transform/properties/flatten'}
        shape: {$ref: '#/components/schemas/Transform/properties/shape'}
        sample_axis: {$ref: '#/components/schemas/Transform/properties/sample_axis'}
        order: {$ref: '#/components/schemas/Transform/properties/order'}
        channels: {$ref: '#/components/schemas/Transform/properties/channels'}
        channel_axis: {$ref: '#/components/schemas/Transform/properties/channel_axis'}
        jpeg: {$ref: '#/components/schemas/Transform/properties/jpeg'}
        window: {$ref: '#/components/schemas/Transform/properties/window'}
        hop: {$ref: '#/components/schemas/Transform/properties/hop'}
        rate: {$ref: '#/components/schemas/Transform/properties/rate'}

    HeldOut:
      type: object
      required: [model, version, indices]
      oneOf:
        - required: [shape, classes, given_labels, labels, confidences, features]
        - required: [targets, values]
      additionalProperties: false
      properties:
        model: {type: string}
        version: {type: integer}
        shape: {$ref: '#/components/schemas/Sizes'}
        classes: {type: array}
        indices: {type: array, items: {type: integer}, description: Among the training matrices.}
        names: {type: array, items: {type: string}}
        ids: {type: array}
        starts: {type: array, items: {type: integer}}
        times: {type: array}
        given_labels: {type: array}
        labels: {type: array, description: As predicted.}
        targets: {type: array}
        values: {type: array, description: As predicted.}
        confidences: {type: array, items: {type: number}, description: The probability of each predicted label.}
        features: {$ref: '#/components/schemas/Matrix'}
        warnings: {type: array, items: {type: string}}

    Transform:
      type: object
      required: [matrices]
      additionalProperties: false
      properties:
        matrices: *matrices
        flatten: {type: boolean, default: false, description: 'Return features as [n, d1*d2], row-major.'}
        return_inputs: {type: integer, minimum: 1, description: A JSON reply also shows so many matrices as read.}
        return_labels: {type: boolean, default: false, description: 'Return the file''s labels, and in CSV its ids.'}
        return_error: {type: boolean, default: false, description: 'A transform''s JSON or CSV also has the errors.'}
        return_novelty: {type: boolean, default: false, description: Also return `novelty` and `p_values`.}
        reject: {type: number, description: 'A predict answers null where the p-value is under this.'}
        coverage: {type: number, description: 'Of a predict''s intervals, in place of the fit''s.'}
        targets: {type: array}
        shape:
          description: Rows and columns, perhaps with channels before or after, where each matrix comes flattened.
          oneOf:
            - &size {type: integer, minimum: 1}
            - {type: array, items: *size, minItems: 2, maxItems: 3}
        sample_axis: {enum: [first, last], default: first, description: Which axis counts the matrices.}
        order: {enum: [row, column], description: 'How flat rows unfold: by row, except in a .mat.'}
        channels:
          description: Colour as its luma (the default for images), side by side, or as a third axis.
          enum: [grey, stack, keep]
        channel_axis: {enum: [first, last], description: 'Where a sample has its channels, if its shape does not tell.'}
        jpeg:
          description: With resize, `scaled` shrinks large JPEGs as it decodes them. method=auto sets it.
          enum: [full, scaled]
        window: {type: integer, minimum: 1, description: Cuts a recording into matrices of channels by so many steps.}
        hop: {type: integer, minimum: 1, description: 'Steps between windows; by default, `window`.'}
        rate: {type: number, description: Steps or samples a second that recordings and sound are resampled to.}
        labels: {type: array}
        groups: {type: array}

    Projection:
      type: object
      required: [model, version, shape, features]
      additionalProperties: false
      properties:
        model: {$ref: '#/components/schemas/Name'}
        version: {type: integer}
        shape: {type: array, items: {type: integer}}
        features: *matrices
        reconstruction_errors: {$ref: '#/components/schemas/Numbers', description: '|X - inverse| / |X|, one a matrix.'}
        novelty: &novelty {$ref: '#/components/schemas/Numbers', description: Larger is odder.}
        p_values: &p_values
          $ref: '#/components/schemas/Numbers'
          description: The share of held-out training matrices that are at least as odd.
        names: &names {type: array, items: {type: string}, description: Each matrix's file.}
        ids: &ids {type: array, description: 'Each row''s or record''s id, if the file has them.'}
        starts: &starts {type: array, items: {type: integer}, description: 'Each window''s first step, from 0.'}
        times: &times {type: array, items: {type: [number, string]}, description: What the clock read at that step.}
        given_labels: &given_labels {type: array, description: 'With `return_labels`, the file''s own, if it has any.'}
        inputs: {$ref: '#/components/schemas/Matrices'}
        warnings: {type: array, items: {type: string}}

    Features:
      type: object
      required: [features]
      description: A transform's whole reply will do.
      properties:
        features: *matrices
        flatten: {$ref: '#/components/schemas/Transform/properties/flatten'}

    Reconstruction:
      type: object
      required: [model, version, shape, matrices]
      additionalProperties: false
      properties:
        model: {$ref: '#/components/schemas/Name'}
        version: {type: integer}
        shape: {type: array, items: {type: integer}}
        matrices: *matrices
        ids: *ids
        warnings: {type: array, items: {type: string}}

    Labels:
      description: As they were sent. Classes are sorted, numbers before text.
      type: array
      items: {type: [integer, string, boolean]}

    Prediction:
      type: object
      required: [model, version]
      oneOf:
        - required: [classes, labels, probabilities]
        - required: [values, intervals]
      additionalProperties: false
      properties:
        model: {$ref: '#/components/schemas/Name'}
        version: {type: integer}
        classes: {$ref: '#/components/schemas/Labels'}
        labels: {type: array, items: {type: [integer, string, boolean, 'null']}, description: Null if rejected.}
        values: {type: array, description: 'For each matrix a number, or a list for several targets; null if rejected.'}
        intervals: {type: array, description: 'The same, with [low, high] for each number.'}
        novelty: *novelty
        p_values: *p_values
        probabilities: {$ref: '#/components/schemas/Matrix', description: 'A row a matrix, and a column a class.'}
        names: *names
        ids: *ids
        starts: *starts
        times: *times
        given_labels: *given_labels
        inputs: {$ref: '#/components/schemas/Matrices'}
        warnings: {type: array, items: {type: string}}

    Preview:
      type: object
      required: [samples, input_shape, examples]
      additionalProperties: false
      properties:
        samples: {type: integer}
        input_shape: {$ref: '#/components/schemas/Shape'}
        reading: {type: object, description: As in a description.}
        columns: &columns
          description: Of a table. Past 256 columns, neighbours that are alike share an entry.
          type: array
          items:
            type: object
            required: [position, name, role, reason]
            additionalProperties: false
            properties:
              position: {type: integer}
              count: {type: integer}
              name: {type: [string, 'null']}
              role: {enum: [data, time, label, target, group, id, skipped]}
              reason: {type: [string, 'null']}
        targets: {type: integer, description: How many each matrix has.}
        test_samples: {type: integer, description: 'Matrices that would only be scored, beside `samples`.'}
        classes: {$ref: '#/components/schemas/Labels'}
        class_sizes: {type: array, items: {type: integer}}
        groups: {type: integer, description: How many there are.}
        examples:
          description: Those asked for; or else up to 24, the first few of each class.
          type: array
          items:
            type: object
            required: [index, matrix]
            additionalProperties: false
            properties:
              index: {type: integer}
              name: {type: string}
              label: {type: [integer, string, boolean]}
              matrix: {$ref: '#/components/schemas/Matrix', description: Averaged down to at most 64 a side.}
        warnings: {type: array, items: {type: string}}

    Description:
      type: object
      required: [name, version, method, created_at, samples, input_shape, output_shape, basis_size, options,
                 eigenvalues, explained_variance, memory_bytes, warnings]
      additionalProperties: false
      properties:
        name: {$ref: '#/components/schemas/Name'}
        version: {type: integer}
        versions: {type: array, items: {type: integer}, description: In a listing only.}
        method: {$ref: '#/components/schemas/Fit/properties/method'}
        created_at:
          description: When it was fitted; null for a model that the C library saved.
          type: [string, 'null']
          format: date-time
        samples: {type: integer}
        input_shape: {$ref: '#/components/schemas/Shape'}
        output_shape: {$ref: '#/components/schemas/Sizes'}
        basis_size: {$ref: '#/components/schemas/Sizes'}
        options: {type: object, description: 'All that the fit used, resolved. Send them back to repeat it.'}
        eigenvalues:
          description: Descending; the kept ones and up to ten more. Empty on a side that is not reduced.
          type: object
          properties:
            left: {$ref: '#/components/schemas/Numbers'}
            right: {$ref: '#/components/schemas/Numbers'}
        explained_variance:
          description: The kept eigenvalues' share of the sum of all.
          type: object
          properties:
            left: {type: number}
            right: {type: number}
        invertible: {type: boolean, description: Whether the inverse and `return_error` work.}
        preimage:
          description: What the fit chose for a learnt inverse.
          type: object
          properties: {sigma2: {type: number}, ridge: {type: number}}
        memory_bytes: {type: integer}
        warnings: {type: array, items: {type: string}}
        tuning:
          type: object
          required: [folds, samples, winner, candidates]
          properties:
            folds: {type: integer}
            samples: {type: integer, description: Matrices that took part in the cross-validation.}
            winner: {$ref: '#/components/schemas/Candidate'}
            candidates: {type: array, items: {$ref: '#/components/schemas/Candidate'}}
        advice: {type: string, description: What might serve better. It is no warning.}
        classes: {$ref: '#/components/schemas/Labels', description: This and the next five are for mnda.}
        views: {type: array, items: *view, description: The chosen ones.}
        terms: {type: array, items: {$ref: '#/components/schemas/Term'}}
        ridge: {type: number}
        targets: {type: integer, description: How many quantities it predicts.}
        novelty:
          description: The landmarks that novelty is measured against, and the matrices that p-values rest on.
          type: object
          properties:
            landmarks: {type: integer}
            samples: {type: integer}
            usual: {$ref: '#/components/schemas/Numbers', description: 'Their novelty, ascending.'}
            oddest:
              type: array
              items: {type: object, properties: {index: {type: integer}, novelty: {type: number}}}
        held_out:
          description: Null if no class occurs twice, or in two groups.
          type: [object, 'null']
          additionalProperties: false
          properties:
            samples: {type: integer}
            accuracy: {type: number}
            balanced_accuracy: {type: number}
            r2: &by_target {type: [number, array], description: A list if there are several targets.}
            rmse: *by_target
            mae: *by_target
            interval: {type: array, items: {type: number}, description: 'Of the accuracy, at 95%.'}
            baseline: {type: number, description: The accuracy of always naming the largest class.}
            confidence: {type: number, description: The mean probability of the predicted class.}
            by: {enum: [matrices, runs, groups], description: What was held out whole.}
            units: {type: integer, description: How many of those were tested.}
            copies: {type: integer, description: Training matrices that repeat an earlier one.}
            recall: &by_class {type: array, items: {type: [number, 'null']}, description: In the order of `classes`.}
            precision: *by_class
            confusion_matrix: {$ref: '#/components/schemas/Matrix', description: A row for each true class.}
        candidates:
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              terms: {type: array, items: {$ref: '#/components/schemas/Term'}}
              ridge: {type: number}
              error: {type: [number, 'null'], description: 'Held-out squared error, which decides.'}
              score: {type: number, description: Held-out accuracy.}
              chosen: {type: boolean}
        reading: {type: object, description: 'Options that the fit''s file was read with, and that it remembers.'}
        columns: *columns
        test:
          description: The score on an archive's test part, which was not fitted.
          type: object
          required: [split, samples]
          additionalProperties: false
          properties:
            split: {enum: [test, valid]}
            samples: {type: integer}
            accuracy: {type: number}
            r2: {type: [number, array, 'null']}
            rmse: {type: [number, array, 'null']}
        features: *matrices
        names: *names
        ids: *ids
        starts: *starts
        times: *times

    Term:
      type: object
      required: [view, kernel]
      properties:
        view: *view
        kernel: {enum: [linear, gaussian]}
        sharpness: {type: number}
        weight: {type: number}
        parts: {type: integer, description: 'In a candidate, how often the term counts.'}

    Candidate:
      type: object
      required: [options, score, brier_score]
      properties:
        options: {type: object}
        score: {type: number, description: Cross-validated accuracy.}
        brier_score: {type: number, description: Half the mean squared error of the class probabilities.}

    Bases:
      type: object
      required: [model, version, options]
      oneOf:
        - required: [left, right, centre, mean]
        - required: [coefficients, mean]
          description: For kpca, tkpca, bk2dpca and mvpca. The manual says what each has.
        - required: [views, terms, weights, biases]
          description: For mnda; with labels, also classes, sharpness, offsets, pull, axes and mean. See the manual.
      properties:
        model: {$ref: '#/components/schemas/Name'}
        version: {type: integer}
        options: {type: object}
        left: {$ref: '#/components/schemas/Side'}
        right: {$ref: '#/components/schemas/Side'}
        centre: {type: [array, 'null'], description: Subtracted from the input.}
        mean: {$ref: '#/components/schemas/Matrix', description: Subtracted from the output.}
        novelty: {type: object, description: The arrays of docs/extensions.md.}
        preimage: {type: object, description: The arrays of a learnt inverse.}
        standardize:
          description: If the model standardises, its method sees (X - offsets) * factors. Both broadcast.
          type: object
          properties:
            offsets: {$ref: '#/components/schemas/Matrix'}
            factors: {$ref: '#/components/schemas/Matrix'}
    Side:
      type: object
      required: [basis]
      properties:
        basis: {type: [array, 'null'], description: 'q x p: the training singular vectors (for k2dpca, rows).'}
        coefficients:
          type: [array, 'null']
          description: 'd x q: the coordinate eigenvectors, times the inverse root of the kernel matrix.'
        kernel_matrix: {type: [array, 'null'], description: 'q x q, with the ridge on its diagonal.'}

    Job:
      type: object
      required: [id, state, stage, progress]
      additionalProperties: false
      properties:
        id: {type: string}
        state: {enum: [queued, running, succeeded, failed, cancelled]}
        stage: {type: string}
        progress: {type: number, minimum: 0, maximum: 1}
        created_at: {type: string, format: date-time}
        model: {$ref: '#/components/schemas/Description'}
        warnings: {type: array, items: {type: string}, description: Says so if `features` are no longer held.}
        status: {type: integer, description: The HTTP status that goes with `error`.}
        error: {$ref: '#/components/schemas/Error'}

    Inference:
      type: object
      required: [inputs]
      properties:
        id: {type: string}
        parameters: {type: object, description: Only `binary_data_output` has an effect.}
        inputs:
          type: array
          minItems: 1
          maxItems: 1
          items:
            type: object
            required: [shape, datatype]
            properties:
              name: {type: string}
              shape: {type: array, items: {type: integer}}
              datatype: {enum: [BOOL, UINT8, UINT16, UINT32, UINT64, INT8, INT16, INT32, INT64, FP16, FP32, FP64]}
              parameters: {type: object, description: '`binary_data_size` replaces `data`.'}
              data: {type: array, description: 'Row-major, flat or nested.'}
        outputs:
          type: array
          maxItems: 3
          items:
            type: object
            required: [name]
            properties:
              name: &output {enum: [features, labels, probabilities, values, intervals, novelty, p_values]}
              parameters: {type: object, description: '`binary_data`. `classification` and shared memory are refused.'}

    InferenceReply:
      type: object
      required: [model_name, model_version, id, outputs]
      additionalProperties: false
      properties:
        model_name: {$ref: '#/components/schemas/Name'}
        model_version: {type: string}
        id: {type: string}
        parameters: {type: object, properties: {warning: {type: string}}}
        outputs:
          type: array
          items:
            type: object
            required: [name, datatype, shape]
            additionalProperties: false
            properties:
              name: *output
              datatype: &datatype {enum: [FP64, INT64, BYTES]}
              shape: &shape {type: array, items: {type: integer}}
              data: {type: array, items: {type: [number, string]}, description: 'Flat, row-major.'}
              parameters: {type: object, properties: {binary_data_size: {type: integer}}}

    ServerMetadata:
      type: object
      required: [name, version, extensions]
      additionalProperties: false
      properties:
        name: {type: string}
        version: {type: string}
        extensions: {type: array, items: {type: string}}

    RepositoryIndex:
      type: array
      items:
        type: object
        required: [name, version, state, reason]
        additionalProperties: false
        properties:
          name: {$ref: '#/components/schemas/Name'}
          version: {type: string}
          state: {const: READY}
          reason: {type: string, description: Empty for a version that is ready.}

    ModelReady:
      type: object
      required: [name, ready]
      additionalProperties: false
      properties:
        name: {$ref: '#/components/schemas/Name'}
        ready: {type: boolean}

    ModelMetadata:
      type: object
      required: [name, versions, platform, inputs, outputs]
      additionalProperties: false
      properties:
        name: {$ref: '#/components/schemas/Name'}
        versions: {type: array, items: {type: string}}
        platform: {type: string}
        inputs: &tensors
          type: array
          items:
            type: object
            required: [name, datatype, shape]
            additionalProperties: false
            properties: {name: {type: string}, datatype: *datatype, shape: *shape}
        outputs: *tensors

    ModelConfig:
      type: object
      required: [name, platform, backend, max_batch_size, input, output]
      additionalProperties: false
      properties:
        name: {$ref: '#/components/schemas/Name'}
        platform: {type: string}
        backend: {type: string}
        max_batch_size: {const: 0, description: '`dims` lists the batch axis itself.'}
        input: &configured_tensors
          type: array
          items:
            type: object
            required: [name, data_type, dims]
            additionalProperties: false
            properties: {name: {type: string}, data_type: {enum: [TYPE_FP64, TYPE_INT64, TYPE_STRING]}, dims: *shape}
        output: *configured_tensors

    Error:
      type: object
      required: [error, code]
      additionalProperties: false
      properties:
        error: {type: string, description: 'The cause and the place, in words.'}
        code: {type: string, description: 'Stable, such as `ragged_matrix`.'}
        field: {type: string, description: 'The place, such as `matrices[3][1]` or `row 4, column 2`.'}
