// Package dynamic has only the names that Helm's own lookup needs to compile. The bridge replaces that function.
package dynamic

import (
	"context"
	"errors"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/rest"
)

type Content interface{ UnstructuredContent() map[string]any }

type ResourceInterface interface {
	Get(context.Context, string, metav1.GetOptions) (Content, error)
	List(context.Context, metav1.ListOptions) (Content, error)
}

type NamespaceableResourceInterface interface {
	ResourceInterface
	Namespace(string) ResourceInterface
}

type Client interface {
	Resource(schema.GroupVersionResource) NamespaceableResourceInterface
}

func NewForConfig(*rest.Config) (Client, error) { return nil, errors.ErrUnsupported }
