package main

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	coreinformers "k8s.io/client-go/informers/core/v1"
	"k8s.io/client-go/kubernetes"
)

// startBinder binds every claim, as a cluster with a provisioner does. No volume stands behind the name that it gives.
func startBinder(ctx context.Context, client kubernetes.Interface, core coreinformers.Interface) {
	reconcile(core.PersistentVolumeClaims().Informer(), func(claim *corev1.PersistentVolumeClaim) (_ time.Duration, err error) {
		claims := client.CoreV1().PersistentVolumeClaims(claim.Namespace)
		switch {
		case claim.Spec.VolumeName == "":
			claim.Spec.VolumeName = "pvc-" + string(claim.UID)
			_, err = claims.Update(ctx, claim, metav1.UpdateOptions{})
		case claim.Status.Phase == corev1.ClaimPending:
			claim.Status.Phase = corev1.ClaimBound
			claim.Status.AccessModes = claim.Spec.AccessModes
			claim.Status.Capacity = claim.Spec.Resources.Requests
			_, err = claims.UpdateStatus(ctx, claim, metav1.UpdateOptions{})
		}
		return 0, err
	})
}
