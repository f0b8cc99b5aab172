// Package e2e tests the product as a user meets it: real pods in a real cluster, driven by kubectl and Helm.
// Run it with "make e2e", which provides the cluster, the images and the tools.
//
// The tests of installation run first, one at a time, each with an operator of its own.
// The rest call [testing.T.Parallel] and share one.
package e2e
