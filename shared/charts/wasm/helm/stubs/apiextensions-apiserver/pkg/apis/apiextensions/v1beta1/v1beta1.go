// Package v1beta1 adds nothing to Helm's list of API versions. Each request brings its own list.
package v1beta1

func AddToScheme(any) {}
