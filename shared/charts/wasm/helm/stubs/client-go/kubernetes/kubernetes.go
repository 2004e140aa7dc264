// Package kubernetes is imported by Helm only to put this module's version in the build.
package kubernetes
