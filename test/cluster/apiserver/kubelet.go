package main

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	coreinformers "k8s.io/client-go/informers/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/record"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
)

// kubelet stands in for the kubelets of all nodes. It runs nothing, and reports what containerAt says.
type kubelet struct {
	client kubernetes.Interface
	events record.EventRecorder

	lock   sync.Mutex
	runs   map[types.UID]run
	lastIP netip.Addr
}

// run is kept in memory because a status holds times only to the second.
type run struct {
	ip     string
	images []string
	began  time.Time
}

func startKubelet(ctx context.Context, client kubernetes.Interface, core coreinformers.Interface) {
	k := &kubelet{
		client: client,
		events: newRecorder(ctx, client, "kubelet"),
		runs:   map[types.UID]run{},
		// Reserved for tests of networks, so it leads nowhere.
		lastIP: netip.MustParseAddr("198.18.0.0"),
	}
	registerNodes(ctx, client, serveLogs(client))
	reconcile(core.Pods().Informer(), func(pod *corev1.Pod) (time.Duration, error) {
		switch {
		case pod.DeletionTimestamp != nil:
			return 0, k.remove(ctx, pod)
		case pod.Spec.NodeName == "" || podutil.IsPodTerminal(pod):
			return 0, nil
		default:
			return k.report(ctx, pod)
		}
	})
}

func (k *kubelet) report(ctx context.Context, pod *corev1.Pod) (time.Duration, error) {
	run, before, status := k.runOf(pod), pod.Status.DeepCopy(), &pod.Status
	if status.StartTime == nil {
		status.StartTime = new(seconds(run.began))
	}
	status.ObservedGeneration = pod.Generation
	status.PodIP, status.PodIPs = run.ip, []corev1.PodIP{{IP: run.ip}}
	status.HostIP, status.HostIPs = loopback, []corev1.HostIP{{IP: loopback}}
	changes := advance(pod, run.began, time.Now())

	if !equality.Semantic.DeepEqual(before, status) {
		if _, err := k.client.CoreV1().Pods(pod.Namespace).UpdateStatus(ctx, pod, metav1.UpdateOptions{}); err != nil {
			return 0, err
		}
		k.announce(pod, allContainers(before))
	}
	if changes.IsZero() {
		return 0, nil
	}
	return max(time.Until(changes), time.Millisecond), nil
}

// runOf starts a pod's containers afresh when one of its images has been replaced.
func (k *kubelet) runOf(pod *corev1.Pod) run {
	var images []string
	for _, container := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
		images = append(images, container.Image)
	}
	k.lock.Lock()
	defer k.lock.Unlock()
	current, known := k.runs[pod.UID]
	if !known {
		k.lastIP = k.lastIP.Next()
		current.ip = k.lastIP.String()
	}
	if !slices.Equal(current.images, images) {
		current.images, current.began = images, time.Now()
	}
	k.runs[pod.UID] = current
	return current
}

// announce records an event for each container that has started, or has met trouble, since the status before.
func (k *kubelet) announce(pod *corev1.Pod, before []corev1.ContainerStatus) {
	for index, one := range allContainers(&pod.Status) {
		var old corev1.ContainerStatus
		if index < len(before) && before[index].Image == one.Image {
			old = before[index]
		}
		if hasRun(one) && !hasRun(old) {
			k.events.Event(pod, corev1.EventTypeNormal, "Started", "Started container "+one.Name)
			if strings.Contains(one.Image, "never-ready") {
				k.events.Event(pod, corev1.EventTypeWarning, "Unhealthy", "Readiness probe failed in container "+one.Name)
			}
		}
		if waitsFor(one) == waitsFor(old) {
			continue
		}
		switch waitsFor(one) {
		case "ImagePullBackOff":
			k.events.Event(pod, corev1.EventTypeWarning, "Failed", fmt.Sprintf("Failed to pull image %q: ErrImagePull", one.Image))
		case "CrashLoopBackOff":
			k.events.Event(pod, corev1.EventTypeWarning, "BackOff", "Back-off restarting failed container "+one.Name)
		}
	}
}

func waitsFor(one corev1.ContainerStatus) string {
	if one.State.Waiting == nil {
		return ""
	}
	return one.State.Waiting.Reason
}

// remove ends a deletion without waiting out the grace period.
func (k *kubelet) remove(ctx context.Context, pod *corev1.Pod) error {
	pods := k.client.CoreV1().Pods(pod.Namespace)
	// The Job controller holds on to a pod until it has seen how it ended.
	if len(pod.Finalizers) > 0 && !podutil.IsPodTerminal(pod) {
		stop(pod, time.Now())
		_, err := pods.UpdateStatus(ctx, pod, metav1.UpdateOptions{})
		return err
	}
	k.lock.Lock()
	delete(k.runs, pod.UID)
	k.lock.Unlock()
	return pods.Delete(ctx, pod.Name, metav1.DeleteOptions{
		GracePeriodSeconds: new(int64(0)),
		Preconditions:      metav1.NewUIDPreconditions(string(pod.UID)),
	})
}
