"""Documents that hold a whole graph: GML, GraphML, node-link JSON, DIMACS, adjacency lists."""
