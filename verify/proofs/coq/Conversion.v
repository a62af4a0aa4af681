(* From online to batch: the batch predictor's error is an average, and Theorem 3.4. *)
From Perfcal Require Export Definitions Processes.
From Perfcal Require Statements.

Section Rounds.
  Context {X : Type}.

  Lemma gain_within B (c : Test X) : within B c -> forall r, - B <= residual r * c (point r) <= B.
  Proof.
    intros range r. specialize (range (features r) (forecast r)). unfold residual, point.
    pose proof (in_unit (outcome r)). pose proof (in_unit (forecast r)). nra.
  Qed.

  Lemma bounded_given_x (W : World X) (f : X -> Unit) F : bounded F -> bounded (fun x =>
    respond W x (f x) (fun y => F {| features := x; forecast := f x; outcome := y |})).
  Proof. intros H. apply (bounded_mean (fun x => respond W x (f x))). now apply (bounded_after F).
  Qed.

  Lemma on_own_rounds (W : World X) f :
    supported (one_round W (rule f)) (fun r => forecast r = f (features r)).
  Proof.
    intros F G HF HG H. apply (mean_monotone _ (draw W)); [now apply bounded_given_x..|]. intros x.
    apply (mean_monotone _ (respond W x (f x)));
      [now apply (bounded_after F) | now apply (bounded_after G) |].
    intros y. now apply H.
  Qed.

  Lemma count_rules (A : Forecaster X) h : count (rules A h) = count h.
  Proof. unfold count. f_equal. induction h; simpl; congruence. Qed.

  Lemma drawn_mean (A : Forecaster X) h F : count h * drawn_rule A h F = sum F (rules A h).
  Proof. rewrite <- (count_rules A). apply uniform_mean. Qed.

  (* Drawing a rule and then x is the same as drawing x and then a rule. *)
  Lemma batch_round (W : World X) A h F : bounded F ->
    count h * one_round W (batch_predictor A h) F
      = sum (fun f => one_round W (rule f) F) (rules A h).
  Proof.
    intros H. set (G := fun (f : X -> Unit) x =>
      respond W x (f x) (fun y => F {| features := x; forecast := f x; outcome := y |})).
    change (count h * draw W (fun x => drawn_rule A h (fun f => G f x))
      = sum (fun f => draw W (G f)) (rules A h)).
    rewrite <- (proj2 (mean_sum (draw W) G _ (fun f => bounded_given_x W f F H))).
    rewrite <- Rplus_0_r at 1. symmetry. apply mean_affine.
    - destruct H as [m H]. exists m. intros x. apply mean_between. intros f.
      apply mean_between. intros y. apply H.
    - intros x. rewrite drawn_mean. ring.
  Qed.

  (* Where each round's law follows from its rule, luck is the rules' total less what came. *)
  Lemma luck_of_rules (law : (X -> Unit) -> Law (Round X)) (A : Forecaster X) F h :
    luck (fun h => law (A h)) (fun _ => F) h = sum (fun f => law f F) (rules A h) - sum F h.
  Proof. unfold luck. induction h; cbn [along rules sum]; lra. Qed.

  Lemma some_above_true value (C : list (Test X)) bound :
    some_above value C bound = true <-> exists c, In c C /\ bound < Rabs (value c).
  Proof. unfold some_above. rewrite existsb_exists. now setoid_rewrite above_true. Qed.

  (* Theorem 3.4 for any error whose total differs from the regret by luck alone. *)
  Lemma regret_and_luck step (A : Forecaster X) Z value n C delta Regret B :
    (forall h, supported (step h) (fun r => forecast r = A h (features r))) ->
    sensible n C delta -> 0 < B -> (forall c, In c C -> has_regret A c Regret) ->
    (forall c h r, In c C -> - B <= Z c h r <= B) ->
    (forall c h, In c C -> 0 < count h -> count h * value h c = regret c h + luck step (Z c) h) ->
    chance (process step n []) (fun h =>
      some_above (value h) C (Regret n / INR n + B * sharp_deviation n C delta)) <= delta.
  Proof.
    intros support (N & nonempty & D) HB online range total.
    apply (rare_either_way step _ C Z B n delta _ support); auto.
    intros h played long (c & member & large)%some_above_true. exists c. split; [easy|].
    apply lt_0_INR in N. specialize (total c h member). specialize (online c member h played).
    unfold count in total. rewrite long in total, online. specialize (total N).
    apply abs_le in online. fold (sharp_deviation n C delta).
    apply (Rmult_lt_compat_l (INR n)) in large; [|easy].
    replace (INR n * (_ + _)) with (Regret n + INR n * (B * sharp_deviation n C delta)) in large
      by (field; lra).
    unfold Rabs in *. repeat destruct Rcase_abs; lra.
  Qed.

  Lemma failure_chance_falls (W : World X) A n C u v delta :
    failure_chance W A n C u <= delta -> u <= v -> failure_chance W A n C v <= delta.
  Proof.
    intros H uv. eapply Rle_trans; [|exact H].
    eapply chance_falls; [intros h; apply on_own_rounds|]. intros h _ _.
    rewrite !some_above_true. intros (c & member & large). exists c. split; [easy | lra].
  Qed.
End Rounds.

Theorem batch_predictor_average : Statements.batch_predictor_average.
Proof.
  intros X W A h c B range nonempty. unfold batch_error, error.
  rewrite <- batch_round by (exists B; now apply gain_within). field.
  apply not_0_INR. now destruct h.
Qed.

Lemma sensible_sizes {X} n (C : list (Test X)) delta : sensible n C delta ->
  0 < INR n /\ 1 <= count C /\ 1 < count C / delta /\ 0 < ln (count C / delta)
  /\ ln (2 * count C / delta) = ln 2 + ln (count C / delta).
Proof.
  intros (N & nonempty & D). assert (1 <= count C).
  { destruct C; [easy|]. unfold count. cbn [length]. rewrite S_INR. pose proof (pos_INR (length C)).
    lra. }
  assert (count C / delta * delta = count C) by (field; lra). assert (1 < count C / delta) by nra.
  repeat split; auto; [now apply lt_0_INR | rewrite <- ln_1; apply ln_increasing; lra |].
  rewrite <- ln_mult by lra. f_equal. lra.
Qed.

Theorem theorem_3_4_sharp : Statements.theorem_3_4_sharp.
Proof.
  intros X W A n C delta Regret B fine HB tests.
  apply (regret_and_luck _ A (fun c _ r => residual r * c (point r)) (fun h c =>
    batch_error W A c h));
    auto; [intros; apply on_own_rounds | apply tests | intros; now apply gain_within, tests |].
  intros c h member _. unfold batch_error, error.
  rewrite batch_round by (exists B; now apply gain_within, tests).
  rewrite (luck_of_rules (fun f => one_round W (rule f))). unfold regret. ring.
Qed.

Lemma ln_le u v : 0 < u -> u <= v -> ln u <= ln v.
Proof. intros U [H| ->]; [left; now apply ln_increasing | lra]. Qed.

Lemma scaled_roots a u b v n : 0 <= a -> 0 <= b -> 0 < n -> a ^ 2 * u <= b ^ 2 * v ->
  a * sqrt (u / n) <= b * sqrt (v / n).
Proof.
  intros Ha Hb N H. rewrite <- (sqrt_pow2 a), <- (sqrt_pow2 b), <- !sqrt_mult_alt by nra.
  apply sqrt_le_1_alt. pose proof (Rinv_0_lt_compat n N). unfold Rdiv. nra.
Qed.

Theorem theorem_3_4_printed : Statements.theorem_3_4_printed.
Proof.
  intros X W A n C delta Regret fine enough tests.
  destruct (sensible_sizes _ _ _ fine) as (N & size & ratio & logs & split_log).
  eapply failure_chance_falls; [apply (theorem_3_4_sharp X W A n C delta Regret 1); auto; lra|].
  apply Rplus_le_compat_l, scaled_roots; try lra.
  apply ln_le in enough; [|lra]. rewrite ln_pow in enough by lra. simpl in enough. lra.
Qed.

Theorem theorem_3_4 : Statements.theorem_3_4.
Proof.
  intros X W A n C delta Regret fine enough. apply theorem_3_4_printed; [easy|].
  apply Rle_trans with (2 ^ 7); [lra | apply pow_incr; lra].
Qed.
