# The form of config.yaml, which says what each key means. A `description` completes "give ...".
$schema: https://json-schema.org/draft/2020-12/schema
$ref: "#/$defs/config"

$defs:
  count: {type: integer, minimum: 1, description: a whole number from 1}
  whole: {type: integer, minimum: 0, description: a whole number from 0}
  count_or_null: {type: [integer, "null"], minimum: 1, description: "a whole number from 1, or null"}
  positive: {type: number, exclusiveMinimum: 0, exclusiveMaximum: .inf, description: a positive number}
  non_negative: {type: number, minimum: 0, exclusiveMaximum: .inf, description: a number from 0}
  switch: {type: boolean, description: true or false}
  window: {type: integer, minimum: 10, description: a whole number from 10}
  system: {enum: [L96, L05III]}
  ring_error: {enum: [full, diagonal, scalar, known]}
  text: {type: string, description: "text, in quotes"}
  list: {type: array, minItems: 1, uniqueItems: true, description: "a list, such as [1, 2]"}
  windows: {$ref: "#/$defs/list", items: {$ref: "#/$defs/window"}}
  lags: {$ref: "#/$defs/list", items: {$ref: "#/$defs/whole"}}
  counts: {$ref: "#/$defs/list", items: {$ref: "#/$defs/count"}}

  method_keys:
    type: object
    properties:
      representation: {enum: [convolutional, local, dense, monomial, monomial_local]}
      width: {$ref: "#/$defs/count"}
      channels: {$ref: "#/$defs/count"}
      activation: {enum: [linear, relu, tanh]}
      normalize: {$ref: "#/$defs/switch"}
      integrator: {enum: [rk2, rk4]}
      compositions: {$ref: "#/$defs/count"}
      scheme: {enum: [approximate, full]}
      assimilation: {enum: [ensemble, variational]}
      lag: {$ref: "#/$defs/whole"}
      members: {type: [integer, "null"], minimum: 2, description: "a whole number from 2, or null"}
      inflation: {type: number, minimum: 1, maximum: 2, description: a number from 1 to 2}
      noise: {enum: [sqrt_core, stochastic]}
      localize: {type: [number, "null"], exclusiveMinimum: 0, description: "a positive radius, or null"}
      subwindow: {$ref: "#/$defs/count_or_null"}
      overlap: {$ref: "#/$defs/whole"}
      initial_sigma_q:
        type: [number, "null"]
        exclusiveMinimum: 0
        exclusiveMaximum: .inf
        description: a positive number, or null
      hyperprior: {enum: [none, jeffreys]}
      engine: {enum: [auto, gauss_newton, tensorflow]}
      optimizer: {enum: [lbfgs, sgd]}
      maximization: {enum: [coordinate, joint]}
      max_steps: {$ref: "#/$defs/count"}
      batch_size: {$ref: "#/$defs/count"}
      learning_rate: {$ref: "#/$defs/positive"}
      l1: {$ref: "#/$defs/non_negative"}
      l2: {$ref: "#/$defs/non_negative"}
  method:
    $ref: "#/$defs/method_keys"
    properties: {model_error: {$ref: "#/$defs/ring_error"}}
    unevaluatedProperties: false

  run_keys:
    $ref: "#/$defs/method_keys"
    properties:
      samples: {$ref: "#/$defs/count"}
      iterations: {$ref: "#/$defs/count"}
      refine: {$ref: "#/$defs/switch"}
      sparse: {$ref: "#/$defs/switch"}

  twin:
    $ref: "#/$defs/run_keys"
    properties:
      sites: {type: [integer, "null"], minimum: 5, description: "a whole number from 5, or null"}
      window: {$ref: "#/$defs/window"}
      sigma_y: {$ref: "#/$defs/positive"}
      observed_sites: {$ref: "#/$defs/count_or_null"}
      model_error: {$ref: "#/$defs/ring_error"}
      truth_noise: {$ref: "#/$defs/non_negative"}
      estimate_sigma_y: {$ref: "#/$defs/switch"}
    unevaluatedProperties: false

  variants:
    type: object
    properties:
      system: {$ref: "#/$defs/system"}
      common: {$ref: "#/$defs/twin"}
      variants:
        type: [object, "null"]
        additionalProperties: {if: {type: "null"}, else: {$ref: "#/$defs/twin"}}
    required: [system, variants]
    additionalProperties: false

  own:
    $ref: "#/$defs/run_keys"
    properties:
      file:
        type: [string, array]
        items: {$ref: "#/$defs/text"}
        minItems: 1
        description: a path, or a list of paths
      sigma_y:
        type: [number, array, string, object]
        exclusiveMinimum: 0
        items: {$ref: "#/$defs/positive"}
        additionalProperties: {$ref: "#/$defs/positive"}
        description: a positive number, one for each column or site, some by name, or a path
      equations: {type: string, description: "equations as text, or the path of a file of them"}
      degree: {$ref: "#/$defs/whole"}
      derivatives: {$ref: "#/$defs/whole"}
      bounded: {$ref: "#/$defs/switch"}
      model_error: {enum: [auto, none, full, diagonal, scalar, known]}
      quality_control: {$ref: "#/$defs/switch"}
      read:
        type: object
        properties:
          variable: {$ref: "#/$defs/text"}
          time: {$ref: "#/$defs/text"}
          site: {$ref: "#/$defs/text"}
          date_order: {enum: [dmy, mdy, ymd]}
          decimal: {enum: [".", ","]}
          encoding: {$ref: "#/$defs/text"}
          sheet: {type: [string, integer], description: a sheet's name or number}
          step: {type: [number, string], exclusiveMinimum: 0, description: a positive number}
        additionalProperties: false
      grid: {type: object, additionalProperties: {$ref: "#/$defs/list"}}
    required: [file]
    unevaluatedProperties: false

  config:
    type: object
    properties:
      seed: {type: integer, minimum: 0, maximum: 4294967295, description: a whole number from 0 to 4294967295}
      samples: {$ref: "#/$defs/count"}
      iterations: {$ref: "#/$defs/count"}
      systems: {$ref: "#/$defs/list", items: {$ref: "#/$defs/system"}}
      benchmarks: {$ref: "#/$defs/switch"}
      nominal: {$ref: "#/$defs/twin", required: [window, sigma_y]}
      grids:
        type: object
        properties:
          window: {$ref: "#/$defs/windows"}
          lag: {$ref: "#/$defs/lags"}
          sigma_y: {$ref: "#/$defs/list", items: {$ref: "#/$defs/positive"}}
          observed_sites:
            type: object
            properties: {L96: {$ref: "#/$defs/counts"}, L05III: {$ref: "#/$defs/counts"}}
            required: [L96, L05III]
            additionalProperties: false
        required: [window, lag, sigma_y, observed_sites]
        additionalProperties: false
      evaluation:
        type: object
        properties:
          forecasts: {$ref: "#/$defs/count"}
          horizon: {type: number, minimum: 5, maximum: 100, description: a number from 5 to 100}
          steps: {type: integer, minimum: 512, description: a whole number from 512}
        required: [forecasts, horizon, steps]
        additionalProperties: false
      methods: {$ref: "#/$defs/variants"}
      beyond: {$ref: "#/$defs/variants"}
      observations: {type: [object, "null"], additionalProperties: {$ref: "#/$defs/own"}}
    required: [seed, samples, iterations, systems, nominal, grids, evaluation, methods, beyond]
    additionalProperties: false
