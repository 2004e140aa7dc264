// Package scheme knows no API versions. Each request brings its own list.
package scheme

import "fmt"

type Empty struct{}

var Scheme Empty

func (Empty) PrioritizedVersionsAllGroups() []fmt.Stringer { return nil }
