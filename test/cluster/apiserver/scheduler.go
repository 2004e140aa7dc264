package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	coreinformers "k8s.io/client-go/informers/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/cache"
	"k8s.io/component-helpers/resource"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
)

// startScheduler puts each pod on the first node that it selects and fits on. It does not add up what a node's pods
// ask for, so that one test's pods never crowd out another's.
func startScheduler(ctx context.Context, client kubernetes.Interface, core coreinformers.Interface) {
	events := newRecorder(ctx, client, "default-scheduler")
	nodes := core.Nodes()
	lister := nodes.Lister()

	retry := reconcile(core.Pods().Informer(), func(pod *corev1.Pod) (time.Duration, error) {
		if pod.Spec.NodeName != "" || pod.DeletionTimestamp != nil || len(pod.Spec.SchedulingGates) > 0 {
			return 0, nil
		}
		pods := client.CoreV1().Pods(pod.Namespace)
		node, refusal := chooseNode(pod, must(lister.List(labels.Everything())))
		if node != "" {
			err := pods.Bind(ctx, &corev1.Binding{
				ObjectMeta: metav1.ObjectMeta{Name: pod.Name, UID: pod.UID},
				Target:     corev1.ObjectReference{Kind: "Node", Name: node},
			}, metav1.CreateOptions{})
			if err == nil {
				events.Eventf(pod, corev1.EventTypeNormal, "Scheduled", "Assigned %s/%s to %s", pod.Namespace, pod.Name, node)
			}
			return 0, err
		}
		if !podutil.UpdatePodCondition(&pod.Status, &corev1.PodCondition{
			Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: corev1.PodReasonUnschedulable, Message: refusal,
		}) {
			return 0, nil
		}
		_, err := pods.UpdateStatus(ctx, pod, metav1.UpdateOptions{})
		if err == nil {
			events.Event(pod, corev1.EventTypeWarning, "FailedScheduling", refusal)
		}
		return 0, err
	})
	must(nodes.Informer().AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    func(any) { retry() },
		UpdateFunc: func(_, _ any) { retry() },
	}))
}

// chooseNode returns a node's name, or else why there is none, in the form that people know from real clusters.
func chooseNode(pod *corev1.Pod, nodes []*corev1.Node) (name, refusal string) {
	slices.SortFunc(nodes, func(a, b *corev1.Node) int { return strings.Compare(a.Name, b.Name) })
	counts := map[string]int{}
	for _, node := range nodes {
		causes := misfits(pod, node)
		if len(causes) == 0 {
			return node.Name, ""
		}
		for _, cause := range causes {
			counts[cause]++
		}
	}
	var parts []string
	for _, cause := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[cause], cause))
	}
	return "", fmt.Sprintf("0/%d nodes are available: %s.", len(nodes), strings.Join(parts, ", "))
}

func misfits(pod *corev1.Pod, node *corev1.Node) (causes []string) {
	if selected, _ := nodeaffinity.GetRequiredNodeAffinity(pod).Match(node); !selected {
		return []string{"node(s) didn't match Pod's node affinity/selector"}
	}
	requests := resource.PodRequests(pod, resource.PodResourcesOptions{})
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		if asked := requests[name]; asked.Cmp(node.Status.Allocatable[name]) > 0 {
			causes = append(causes, "Insufficient "+string(name))
		}
	}
	return causes
}
