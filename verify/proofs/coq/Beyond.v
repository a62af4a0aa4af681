(* Beyond the paper: other losses, and worlds that remember or react. *)
From Perfcal Require Export Conversion Stability.

Theorem calibration_forces_risk : Statements.calibration_forces_risk.
Proof.
  intros f eps small%abs_le. rewrite paper_error in small. rewrite paper_risk. cbn [snd] in small.
  assert (bounded (fun p : Unit => g p)).
  { apply (bounded_between _ 0 1). intros p. apply g_in_unit, in_unit. }
  set (e := fun p : Unit => (g p - p) * (p - 1 / 2)) in *.
  apply Rle_trans with (48 * f tt e + 1 / 4 * f tt (fun _ => 1)); [rewrite mean_constant; lra|].
  rewrite <- mean_linear; [apply mean_monotone|..]; unfold e; bounds.
  intros p. pose proof (in_unit p). unfold g. destruct Rle_dec; nra.
Qed.

Theorem regret_stability : Statements.regret_stability.
Proof.
  intros X W A n loss H delta Regret N nonempty D range online.
  set (F := fun (rival : X -> Unit) (r : Round X) =>
    loss (forecast r) (outcome r) - loss (rival (features r)) (outcome r)).
  assert (ranged : forall rival r, - (1) <= F rival r <= 1).
  { intros rival r. pose proof (range (forecast r) (outcome r)).
    pose proof (range (rival (features r)) (outcome r)). unfold F. lra. }
  apply (rare _ (fun h r => forecast r = A h (features r)) H (fun rival _ => F rival) 1);
    auto; [intros; apply on_own_rounds | lra |].
  intros h played long (rival & member & large%above_true)%existsb_exists.
  exists rival. split; [easy|]. apply lt_0_INR in N.
  rewrite (luck_of_rules (fun f => one_round W (rule f))), <- batch_round by (exists 1;
    apply ranged).
  specialize (online rival h member played). unfold count at 2. rewrite long in *.
  replace (one_round W _ (F rival))
    with (own_loss W (batch_predictor A h) loss - rival_loss W (batch_predictor A h) loss rival).
  - apply (Rmult_lt_compat_l (INR n)) in large; [|easy]. rewrite Rmult_plus_distr_l in large.
    replace (INR n * (Regret n / INR n)) with (Regret n) in large by (field; lra).
    unfold loss_regret in online. fold (F rival) in online. lra.
  - rewrite (mean_combination _ 1 (-1) (fun r => loss (forecast r) (outcome r))
      (fun r => loss (rival (features r)) (outcome r)) (F rival));
      [unfold own_loss, rival_loss; ring | now apply (bounded_between _ 0 1).. |].
    intros r. unfold F. ring.
Qed.

Theorem reacting_features : Statements.reacting_features.
Proof.
  intros X W A n C delta Regret B fine HB tests.
  apply (regret_and_luck _ A (fun c _ r => residual r * c (point r)) (reacting_error W A));
    auto; [intros; apply on_own_rounds | apply tests | intros; now apply gain_within, tests |].
  intros c h _ _. rewrite (luck_of_rules (fun f => one_round (W f) (rule f))), <- drawn_mean.
  unfold regret, reacting_error. cbn [bind mean]. ring.
Qed.

Theorem stateful_path : Statements.stateful_path.
Proof.
  intros X W A n C delta Regret B fine HB tests.
  set (Z := fun (c : Test X) past r => (outcome r - mean_outcome (W past) r) * c (point r)).
  apply (regret_and_luck _ A Z (fun h c => path_error W c h));
    auto; [intros; apply on_own_rounds | apply tests | |].
  - intros c h r member. pose proof (proj1 (tests c member) (features r) (forecast r)).
    assert (0 <= mean_outcome (W h) r <= 1) by apply mean_between, in_unit.
    pose proof (in_unit (outcome r)). unfold Z, point. nra.
  - intros c h _ some. unfold path_error. field_simplify; [|lra]. clear some.
    assert (centred : forall past f, one_round (W past) (rule f) (Z c past) = 0).
    { intros past f. rewrite <- (mean_constant _ (draw (W past)) 0).
      apply (mean_ext (draw (W past))).
      intros x. cbn. set (K := respond (W past) x (f x)). set (v := c (x, real (f x))).
      rewrite (mean_affine K v (- K real * v) real); [ring | apply (bounded_unit (fun y => y)) |].
      intros y. unfold Z, mean_outcome, point. cbn [features forecast outcome]. fold K v. ring. }
    unfold luck, regret. induction h as [|r h IH]; cbn [along sum]; [ring|].
    rewrite IH, centred. unfold Z, residual. ring.
Qed.
