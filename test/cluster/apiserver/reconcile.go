package main

import (
	"context"
	"log"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/kubernetes/scheme"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/record"
	"k8s.io/client-go/util/workqueue"
)

// reconcile calls act with a copy of each object that changes, again after an error, and again after the time that
// act returns, if any. The function that it returns has every object looked at anew.
func reconcile[T interface{ DeepCopy() T }](informer cache.SharedIndexInformer, act func(T) (time.Duration, error)) func() {
	queue := workqueue.NewTypedRateLimitingQueue(
		workqueue.NewTypedItemExponentialFailureRateLimiter[string](10*time.Millisecond, 5*time.Second))
	enqueue := func(object any) { queue.Add(must(cache.MetaNamespaceKeyFunc(object))) }
	must(informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    enqueue,
		UpdateFunc: func(_, object any) { enqueue(object) },
	}))

	handle := func(key string) {
		defer queue.Done(key)
		object, exists, _ := informer.GetStore().GetByKey(key)
		if !exists {
			queue.Forget(key)
			return
		}
		again, err := act(object.(T).DeepCopy())
		if err != nil {
			if !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
				log.Printf("%s: %v", key, err)
			}
			queue.AddRateLimited(key)
			return
		}
		queue.Forget(key)
		if again > 0 {
			queue.AddAfter(key, again)
		}
	}
	for range workers {
		go func() {
			for {
				key, _ := queue.Get()
				handle(key)
			}
		}()
	}
	return func() {
		for _, key := range informer.GetStore().ListKeys() {
			queue.Add(key)
		}
	}
}

func newRecorder(ctx context.Context, client kubernetes.Interface, component string) record.EventRecorder {
	broadcaster := record.NewBroadcaster(record.WithContext(ctx))
	broadcaster.StartRecordingToSink(&corev1client.EventSinkImpl{Interface: client.CoreV1().Events("")})
	return broadcaster.NewRecorder(scheme.Scheme, corev1.EventSource{Component: component})
}
