(* Sums, the unit interval, and laws of probability. Part of what a reader must trust. *)
From Coq Require Export Reals Lra Lia List FunctionalExtensionality.
Export ListNotations.
Open Scope R_scope.

Fixpoint sum {A} (f : A -> R) (l : list A) : R :=
  match l with [] => 0 | a :: rest => f a + sum f rest end.

Definition count {A} (l : list A) : R := INR (length l).

(* Forecasts and outcomes. *)
Record Unit := { real :> R; in_unit : 0 <= real <= 1 }.

(* The point of [0, 1] nearest to v, which is v itself wherever it is used. *)
Definition clip (v : R) : Unit.
  exists (Rmax 0 (Rmin 1 v)). abstract (unfold Rmax, Rmin; repeat destruct Rle_dec; lra).
Defined.

Definition bounded {A} (f : A -> R) := exists most, forall a, - most <= f a <= most.

(* A law is its expectation. Nothing is asked of it on functions that are not bounded. *)
Record Law (A : Type) := {
  mean :> (A -> R) -> R;
  mean_constant : forall c, mean (fun _ => c) = c;
  mean_linear : forall u v f g, bounded f -> bounded g ->
    mean (fun a => u * f a + v * g a) = u * mean f + v * mean g;
  mean_monotone : forall f g, bounded f -> bounded g ->
    (forall a, f a <= g a) -> mean f <= mean g }.

Definition chance {A} (L : Law A) (event : A -> bool) := L (fun a => if event a then 1 else 0).

Definition above (u v : R) : bool := if Rlt_dec v u then true else false.

(* Three ways to make a law. Each is the function after `exists`. *)
Definition surely {A} (a : A) : Law A.
  exists (fun f => f a); auto.
Defined.

Definition mix {A} (q : Unit) (L K : Law A) : Law A.
  exists (fun f => q * L f + (1 - q) * K f).
  - abstract (intros; rewrite !mean_constant; ring).
  - abstract (intros; rewrite !mean_linear by assumption; ring).
  - abstract (intros f g F G H; pose proof (mean_monotone _ L f g F G H);
      pose proof (mean_monotone _ K f g F G H); pose proof (in_unit q); nra).
Defined.

Definition bind {A B} (L : Law A) (K : A -> Law B) : Law B.
  assert (inner : forall f, bounded f -> bounded (fun a => K a f)).
  { intros f [m F]. exists m. intros a.
    rewrite <- (mean_constant _ (K a) (- m)), <- (mean_constant _ (K a) m) at 1.
    split; apply mean_monotone; try (intros; apply F); try (now exists m);
      exists (Rabs m); intros; unfold Rabs; destruct Rcase_abs; lra. }
  exists (fun f => L (fun a => K a f)).
  - intros c. rewrite <- (mean_constant _ L c) at 1. f_equal. extensionality a. apply mean_constant.
  - intros u v f g F G. rewrite <- mean_linear by auto. f_equal. extensionality a.
    now apply mean_linear.
  - intros f g F G H. apply mean_monotone; auto. intros. now apply mean_monotone.
Defined.

(* One member of a list, each as likely as the others. An empty list gives the default. *)
Fixpoint uniform {A} (default : A) (l : list A) : Law A :=
  match l with
  | [] => surely default
  | a :: rest => mix (clip (/ count l)) (surely a) (uniform default rest)
  end.

(* n more steps, each drawn given all the earlier ones. A history lists the newest first. *)
Fixpoint process {A} (step : list A -> Law A) (n : nat) (h : list A) : Law (list A) :=
  match n with O => surely h | S m => bind (step h) (fun a => process step m (a :: h)) end.

Fixpoint in_each_round {A} (P : list A -> A -> Prop) (h : list A) : Prop :=
  match h with [] => True | a :: past => P past a /\ in_each_round P past end.

(* Σ over the rounds of a value that may depend on the rounds before. *)
Fixpoint along {A} (value : list A -> A -> R) (h : list A) : R :=
  match h with [] => 0 | a :: past => value past a + along value past end.
