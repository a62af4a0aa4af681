(* Facts about sums and laws. *)
From Perfcal Require Export Basics.

Lemma clip_id v : 0 <= v <= 1 -> real (clip v) = v.
Proof. intros. simpl. unfold Rmax, Rmin; repeat destruct Rle_dec; lra. Qed.
Global Opaque clip.

Lemma abs_le v m : Rabs v <= m <-> - m <= v <= m.
Proof. unfold Rabs; destruct Rcase_abs; lra. Qed.

Lemma sum_ext {A} (f g : A -> R) l : (forall a, f a = g a) -> sum f l = sum g l.
Proof. intros H. f_equal. now extensionality a. Qed.

Lemma sum_plus {A} (f g : A -> R) l : sum (fun a => f a + g a) l = sum f l + sum g l.
Proof. induction l; simpl; lra. Qed.

Lemma sum_scale {A} c (f : A -> R) l : sum (fun a => c * f a) l = c * sum f l.
Proof. induction l; simpl; [|rewrite IHl]; ring. Qed.

Lemma sum_constant {A} c (l : list A) : sum (fun _ => c) l = count l * c.
Proof. unfold count. induction l; [simpl; ring|]. cbn [sum length]. rewrite S_INR, IHl. ring. Qed.

Lemma sum_le {A} (f g : A -> R) l : (forall a, In a l -> f a <= g a) -> sum f l <= sum g l.
Proof.
  induction l; simpl; intros H; [lra|]. apply Rplus_le_compat; auto.
Qed.

Lemma sum_nonneg {A} (f : A -> R) l : (forall a, 0 <= f a) -> 0 <= sum f l.
Proof. intros H. induction l; simpl; [|specialize (H a)]; lra. Qed.

Lemma sum_squares {A} (f : A -> R) l : 0 <= sum (fun a => f a ^ 2) l.
Proof. apply sum_nonneg. intros. apply pow2_ge_0. Qed.

Lemma sum_member {A} (f : A -> R) l a : (forall b, 0 <= f b) -> In a l -> f a <= sum f l.
Proof.
  intros H. induction l as [|b l IH]; simpl; [tauto|]. pose proof (sum_nonneg f l H).
  pose proof (H b).
  intros [->|Hin]; [|apply IH in Hin]; lra.
Qed.

Lemma sum_map {A B} (f : B -> R) (g : A -> B) l : sum f (map g l) = sum (fun a => f (g a)) l.
Proof. induction l; simpl; congruence. Qed.

Lemma sum_app {A} (f : A -> R) l m : sum f (l ++ m) = sum f l + sum f m.
Proof. induction l; simpl; lra. Qed.

Lemma sum_swap {A B} (f : A -> B -> R) l m :
  sum (fun a => sum (f a) m) l = sum (fun b => sum (fun a => f a b) l) m.
Proof. induction l; simpl; [rewrite sum_constant; ring | now rewrite sum_plus, IHl]. Qed.

Lemma bounded_between {A} (f : A -> R) lo hi : (forall a, lo <= f a <= hi) -> bounded f.
Proof.
  intros H. exists (Rabs lo + Rabs hi). intros a. specialize (H a).
  unfold Rabs; repeat destruct Rcase_abs; lra.
Qed.

Lemma bounded_constant {A} c : bounded (fun _ : A => c).
Proof. apply (bounded_between _ c c). intros; lra. Qed.

Lemma bounded_unit {A} (f : A -> Unit) : bounded (fun a => real (f a)).
Proof. apply (bounded_between _ 0 1). intros; apply in_unit. Qed.

Lemma bounded_plus {A} (f g : A -> R) : bounded f -> bounded g -> bounded (fun a => f a + g a).
Proof. intros [m F] [n G]. exists (m + n). intros a. specialize (F a). specialize (G a). lra. Qed.

Lemma bounded_minus {A} (f g : A -> R) : bounded f -> bounded g -> bounded (fun a => f a - g a).
Proof. intros [m F] [n G]. exists (m + n). intros a. specialize (F a). specialize (G a). lra. Qed.

Lemma bounded_times {A} (f g : A -> R) : bounded f -> bounded g -> bounded (fun a => f a * g a).
Proof. intros [m F] [n G]. exists (m * n). intros a. specialize (F a). specialize (G a). nra. Qed.

Lemma bounded_if {A} (b : A -> bool) u v : bounded (fun a => if b a then u else v).
Proof.
  apply (bounded_between _ (Rmin u v) (Rmax u v)). intros a.
  destruct (b a); unfold Rmin, Rmax; destruct Rle_dec; lra.
Qed.

Lemma bounded_after {A B} (f : B -> R) (g : A -> B) : bounded f -> bounded (fun a => f (g a)).
Proof. intros [m F]. now exists m. Qed.

Lemma exp_le u v : u <= v -> exp u <= exp v.
Proof. intros [H| ->]; [left; now apply exp_increasing | lra]. Qed.

Lemma bounded_exp {A} (f : A -> R) : bounded f -> bounded (fun a => exp (f a)).
Proof.
  intros [m F]. apply (bounded_between _ 0 (exp m)). intros a.
  split; [left; apply exp_pos | apply exp_le, F].
Qed.

Ltac bounds :=
  unfold Rdiv; cbn [pow];
  repeat first [ assumption | apply bounded_constant | apply bounded_unit | apply bounded_if
    | match goal with
      | |- bounded (fun _ => _ + _) => apply bounded_plus
      | |- bounded (fun _ => _ - _) => apply bounded_minus
      | |- bounded (fun _ => _ * _) => apply bounded_times
      | |- bounded (fun _ => exp _) => apply bounded_exp
      end ].

Section Means.
  Context {A} (L : Law A).

  Lemma mean_ext f g : (forall a, f a = g a) -> L f = L g.
  Proof. intros H. f_equal. now extensionality a. Qed.

  Lemma mean_between f lo hi : (forall a, lo <= f a <= hi) -> lo <= L f <= hi.
  Proof.
    intros H. pose proof (bounded_between _ _ _ H).
    rewrite <- (mean_constant _ L lo), <- (mean_constant _ L hi) at 1.
    split; apply mean_monotone; bounds; apply H.
  Qed.

  Lemma mean_combination u v f g k : bounded f -> bounded g ->
    (forall a, k a = u * f a + v * g a) -> L k = u * L f + v * L g.
  Proof. intros F G H. rewrite <- mean_linear by assumption. now apply mean_ext. Qed.

  Lemma mean_affine u v f k : bounded f -> (forall a, k a = u * f a + v) -> L k = u * L f + v.
  Proof.
    intros F H. rewrite (mean_combination u v f (fun _ => 1) k), mean_constant; bounds; [ring|].
    intros; rewrite H; ring.
  Qed.

  Lemma mean_at_most u v f g k : bounded f -> bounded g -> bounded k ->
    (forall a, k a <= u * f a + v * g a) -> L k <= u * L f + v * L g.
  Proof. intros F G K H. rewrite <- mean_linear by assumption. apply mean_monotone; bounds. Qed.
End Means.

Lemma bounded_mean {A B} (K : A -> Law B) (f : A -> B -> R) :
  bounded (fun z => f (fst z) (snd z)) -> bounded (fun a => K a (f a)).
Proof. intros [m F]. exists m. intros a. apply mean_between. intros b. apply (F (a, b)). Qed.

