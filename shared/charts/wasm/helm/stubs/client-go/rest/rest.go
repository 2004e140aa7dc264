// Package rest has only the name that Helm's engine needs to compile.
package rest

type Config struct{}
