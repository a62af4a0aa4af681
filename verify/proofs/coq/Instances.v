(* No theorem is empty: each set of hypotheses is met by something. *)
From Perfcal Require Export Main Beyond AuditLevel Refutations.

Lemma linear_k29_exists {X I} indices (phi : I -> X -> R) :
  exists A, is_k29 (linear_kernel indices phi) A.
Proof. apply k29_exists. intros x z. unfold linear_kernel. simpl. reg. Qed.

Lemma games_of_any_length {X} (A : Forecaster X) (x : X) n : exists h, plays A h /\ length h = n.
Proof.
  induction n as [|n (h & played & long)]; [now exists []|].
  exists ({| features := x; forecast := A h x; outcome := clip 1 |} :: h).
  repeat split; simpl; auto.
Qed.

Definition two_tests : list (Test unit) := [fun _ => 1; fun z => snd z - 1 / 2].

Example for_theorem_3_4_and_corollary_a : exists A,
  sensible 1000 two_tests (1 / 20) /\ 4 <= count two_tests / (1 / 20) /\
  is_kernel (finite_kernel two_tests) /\ is_k29 (finite_kernel two_tests) A /\
  (forall c, In c two_tests -> within 1 c /\
    has_regret A c (fun T => sqrt (INR T * count two_tests))) /\
  failure_chance paper_map A 1000 two_tests
    (sqrt (count two_tests / INR 1000) + paper_deviation 1000 two_tests (1 / 20)) <= 1 / 20.
Proof.
  destruct (k29_exists (finite_kernel two_tests)) as [A rule]; [intros x z; unfold finite_kernel;
    simpl; reg|].
  assert (range : forall c, In c two_tests -> within 1 c).
  { intros c [<-|[<-|[]]] x p; pose proof (in_unit p); simpl; lra. }
  assert (fine : sensible 1000 two_tests (1 / 20)) by (repeat split; [lia | easy | lra..]).
  assert (size : count two_tests / (1 / 20) = 40) by (unfold count; simpl; field).
  exists A. split; [easy|]. split; [lra|].
  split; [apply (features_make_a_kernel two_tests (fun c => c))|].
  split; [easy|]. split; [split; [auto | now apply corollary_3_5a]|].
  apply corollary_3_5a_batch; auto. rewrite size. lra.
Qed.

Example for_corollary_b : let v := fun (i : nat) (x : Unit) => x / 2 in
  (forall x, in_ball 2 (fun i => v i x)) /\ (exists A, is_k29 (linear_kernel (seq 0 2) v) A) /\
  linear_test 2 v (fun z => fst z / 2 + snd z).
Proof.
  intros v. split; [|split; [apply linear_k29_exists|]].
  - intros x. pose proof (in_unit x). unfold in_ball, v. simpl. nra.
  - exists (fun _ => 1 / 2). unfold in_ball, v. simpl. split; intros; lra.
Qed.

Example for_corollary_c : (exists A, is_k29 (anova_kernel 2 2) A) /\
  low_degree_test 2 2 (fun z => bit (hd false (fst z)) * bit (hd false (tl (fst z)))).
Proof.
  split; [apply linear_k29_exists|]. split.
  - intros x p. simpl. destruct (hd false x), (hd false (tl x)); simpl; lra.
  - right. exists (fun set => if forallb (fun b => b) set then 1 else 0). intros x p.
    unfold polynomial. simpl. ring.
Qed.

Example for_the_defects {X} S (h : list (Round X)) : exists tau, defects_within S (fun _ => tau) h.
Proof.
  enough (exists least, forall tau, least <= tau -> defects_within S (fun _ => tau) h) as [t H] by
    (exists t; apply H; lra).
  induction h as [|r h [least IH]]; [now exists 0|].
  exists (Rmax least (defect (forecast r) (S h (features r) (forecast r)))). intros tau large.
  split; [|apply IH]; (eapply Rle_trans; [|exact large]); [apply Rmax_r | apply Rmax_l].
Qed.

Example for_stability : bounded (fun a => squared (fst a) (snd a)) /\
  bounded (fun r : Round unit => squared (clip (snd (point r))) (outcome r)) /\
  calibrated_for_stability paper_map (mixture (1 / 100)) (fun _ => clip 0) (1 / 20000).
Proof.
  split; [|split]; [unfold squared; bounds..|]. split; apply abs_le; compute_on_the_map.
Qed.

Example for_k29star : let k := finite_kernel two_tests in is_kernel k /\
  (forall x z, continuity (fun p => k (x, p) z)) /\ forall x, continuity (fun p => k (x, p) (x, p)).
Proof.
  split; [apply (features_make_a_kernel two_tests (fun c => c))|].
  split; intros; unfold finite_kernel; simpl; reg.
Qed.

Example for_the_main_result : exists A, let H := [fun _ : unit => clip 0] in
  unstable_chance paper_map A 1000 squared H (2 * (sqrt (count (stability_tests H) / INR 1000)
    + paper_deviation 1000 (stability_tests H) (1 / 20))) <= 1 / 20.
Proof.
  destruct (main_result _ paper_map [fun _ => clip 0] 1000%nat (1 / 20)) as [[A rule] stable];
    [lia | easy | lra | exists A; auto].
Qed.

Example for_forced_risk : 1 / 4 - 48 * (1 / 20000) <= risk paper_map (mixture (1 / 100)).
Proof. apply calibration_forces_risk, for_stability. Qed.

(* K29 has little regret in the squared loss too, since that follows from its two tests. *)
Example for_regret_stability : exists A, let H := [fun _ : unit => clip (1 / 2)] in
  (forall p y, 0 <= squared p y <= 1) /\ forall rival h, In rival H -> plays A h ->
    loss_regret squared rival h <= sqrt (INR (length h) * count two_tests).
Proof.
  destruct for_theorem_3_4_and_corollary_a as (A & _ & _ & _ & _ & tests & _). exists A. split.
  - intros p y. pose proof (in_unit p). pose proof (in_unit y). unfold squared.
    pose proof (pow2_ge_0 (y - p)). nra.
  - intros rival h [<-|[]] played.
    destruct (tests _ (or_intror (or_introl eq_refl))) as [_ online].
    specialize (online h played). apply abs_le in online.
    apply Rle_trans with (-1 * regret (fun z => snd z - 1 / 2) h); [|lra].
    unfold regret. rewrite <- sum_scale. apply sum_le. intros r _. unfold squared, residual.
    rewrite clip_id by lra. cbn [point snd]. pose proof (pow2_ge_0 (forecast r - 1 / 2)). lra.
Qed.

(* Here x turns to whichever value the rule favours. *)
Definition gaming : Reacting bool := fun f =>
  binary (surely (above (f true) (f false))) (fun x _ => clip (bit x / 2)).

Example for_memory_and_reaction : let C := [fun _ : bool * R => 1] in exists A B,
  chance (training_with_memory echo A 1000 []) (fun h => some_above (fun c => path_error echo c h)
    two_tests (sqrt (INR 1000 * count two_tests) / INR 1000
      + 1 * sharp_deviation 1000 two_tests (1 / 20)))
    <= 1 / 20 /\
  chance (training_with_reaction gaming B 1000 []) (fun h => some_above (reacting_error gaming B h)
    C (sqrt (INR 1000 * count C) / INR 1000 + 1 * sharp_deviation 1000 C (1 / 20))) <= 1 / 20.
Proof.
  intros C. destruct for_theorem_3_4_and_corollary_a as (A & fine & _ & _ & _ & tests & _).
  destruct (k29_exists (finite_kernel C)) as [B rule]; [intros; unfold finite_kernel; simpl; reg|].
  assert (range : forall c, In c C -> within 1 c) by (intros c [<-|[]] x p; lra).
  exists A, B. split.
  - apply (stateful_path _ _ _ _ _ _ (fun T => sqrt (INR T * count two_tests))); auto. lra.
  - apply (reacting_features _ _ _ _ _ _ (fun T => sqrt (INR T * count C)));
      [repeat split; [lia | easy | lra..] | lra | split; [auto | now apply corollary_3_5a]].
Qed.

Example for_the_audit {X} (W : World X) (A : Forecaster X) :
  are_right (fun h => one_round (simulated W) (rule (A h))).
Proof.
  intros h c _. rewrite <- (mean_constant _ (draw W) 0). apply (mean_ext (draw W)). intros x.
  cbn. unfold residual, point. cbn [features forecast outcome]. ends. ring.
Qed.
