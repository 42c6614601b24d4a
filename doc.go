// Package perp solves large sparse complementarity problems, with or without
// scenarios, and constrained equations.
//
// Describe the problem as an [LCP], [NCP], [GCP], [Equations], [SLCP] or
// [GeneralSLCP] and call [Solve]; zero [Options] work. Bad data is an error. A
// solve that ran returns a [Result] with its best point and a [Status], which is
// [Solved] only if the residual, recomputed on the problem as given, is within
// the tolerance.
//
// Indices in the API count from 0. Messages, like problem files, count rows and
// variables from 1.
package perp
