# What release 0.1.0 put into the names of its results; see adoption.py. Never edit it.

method: [
  representation, width, channels, activation, normalize, integrator, compositions, scheme,
  assimilation, lag, members, inflation, noise, localize, subwindow, overlap, model_error,
  initial_sigma_q, hyperprior, engine, optimizer, maximization, max_steps, batch_size,
  learning_rate, l1, l2
]

# The digests of each step's code, by which optional parts it used. They repeat if the list is short.
code:
  truth: >-
    fd675928
  observe: >-
    16de6992 92083bbc
  initialize: >-
    6620c890 7ec8517b 04c99ba7 c631095f a6415aaa a5484da2 3d1b0504 79928fa6
    317280ad a2069318 8f3e11ec 4226b911 0a7f2857 25835db2 10bf0ffa 804c61ce
    dcf17d13 c2feee2c aab70e4a ba800110 6f29ac99 6fbbd74f 0d38a9b5 1e87ede8
    cdddcf33 a53a2f9c dd180246 73a90702 1c0f3a64 10378d72 1ceb1fd4 5036fc6c
  refine: >-
    e4045881 e4045881 c8c9d63b c8c9d63b 1969b20a 1969b20a 003153e8 003153e8
    d3133799 d3133799 e0b2f312 e0b2f312 e041a9e2 e041a9e2 d1932913 d1932913
    c65bf007 c65bf007 e36b9d67 e36b9d67 f5bd8065 f5bd8065 9b2d8b06 9b2d8b06
    afdfee9d afdfee9d 69734027 69734027 5e1a1001 5e1a1001 742e4663 742e4663
