"""Who is cut off, and after how long, when one or two segments are out. Knows nothing of break rates.

The words used here:

- A *unit* is what can be out of service: a segment with pipes, or a pump, valve or source that has a failure rate.
- A *cut set* is one unit, or two, whose outage leaves some node without water.
- A *vertex* and an *arc* belong to the supply graph; a *node* and a *link* belong to the network.
- A vertex *dominates* another if every path from a source to the other passes it. Its *subtree* is all it dominates.
- A vertex is *cut off* when no source reaches it, and *dry* when no tank with water in it does either.

The modules, in the order in which they are best read:

- `graph`: builds the supply graph, numbered by its `dominators`.
- `isolation`: what is cut off when any set of vertices is out.
- `storage` and `pools`: which tanks still reach what is cut off, and how long they last.
- `cuts`: the cut sets of one unit, and the table that holds all cut sets.
- `pairs`: the cut sets of two, from the candidates that `loops`, `detours` and `nested_pairs` find. `stranded` tries
  many at once, and `pair_rows` keeps of one what it adds to its members.
- `route_pairs`: the pairs on routes in series, held by the route.
- `node_pairs`: the same for one node alone, which is quick at any size.
- `areas`: the outages of many large sets of segments at once, as stuck valves need.
"""
