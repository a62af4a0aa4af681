(* Hoeffding's lemma, from the convexity of exp and two derivatives. *)
From Perfcal Require Export Laws.

Lemma rises f f' h : (forall t, derivable_pt_lim f t (f' t)) -> (forall t, 0 <= t -> 0 <= f' t) ->
  0 <= h -> f 0 <= f h.
Proof.
  intros D slope [H| <-]; [|lra].
  destruct (MVT_cor2 f f' 0 h H (fun t _ => D t)) as (t & E & inside).
  specialize (slope t). nra.
Qed.

Lemma derivative_equal f t a b : derivable_pt_lim f t a -> a = b -> derivable_pt_lim f t b.
Proof. now intros H <-. Qed.

Ltac differentiate :=
  match goal with
  | |- derivable_pt_lim (fun _ => ?c) _ _ => apply (derivable_pt_lim_const c)
  | |- derivable_pt_lim (fun t => t) _ _ => apply derivable_pt_lim_id
  | |- derivable_pt_lim exp _ _ => apply derivable_pt_lim_exp
  | |- derivable_pt_lim (fun t => exp t) _ _ => apply derivable_pt_lim_exp
  | |- derivable_pt_lim (fun t => @?f t + @?g t) _ _ => apply (derivable_pt_lim_plus f g);
    differentiate
  | |- derivable_pt_lim (fun t => @?f t - @?g t) _ _ => apply (derivable_pt_lim_minus f g);
    differentiate
  | |- derivable_pt_lim (fun t => @?f t * @?g t) _ _ => apply (derivable_pt_lim_mult f g);
    differentiate
  | |- derivable_pt_lim (fun t => @?f t / @?g t) _ _ => apply (derivable_pt_lim_div f g);
    [differentiate..|]
  | |- derivable_pt_lim (fun t => ln (@?f t)) _ _ =>
      apply (derivable_pt_lim_comp f ln); [differentiate | apply derivable_pt_lim_ln]
  end.

Lemma coin_moment q h : 0 <= q <= 1 -> 0 <= h -> 1 - q + q * exp h <= exp (q * h + h ^ 2 / 8).
Proof.
  intros Q H. assert (D : forall t, 0 < 1 - q + q * exp t) by (intros t; pose proof (exp_pos t);
    nra).
  set (slope := fun t => q + t * / 4 - q * exp t / (1 - q + q * exp t)).
  assert (upward : forall t, 0 <= t -> 0 <= slope t).
  { intros t T. replace 0 with (slope 0) by (unfold slope; rewrite exp_0; field; lra).
    apply (rises slope (fun t => ((1 - q - q * exp t) / (1 - q + q * exp t)) ^ 2 / 4)); auto;
      intros u.
    - specialize (D u). eapply derivative_equal; [unfold slope; differentiate; lra|]. unfold Rsqr.
      field. lra.
    - intros _. apply Rmult_le_pos; [apply pow2_ge_0 | lra]. }
  pose proof (rises (fun t => q * t + t * t * / 8 - ln (1 - q + q * exp t)) slope h) as gap.
  cbv beta in gap. rewrite exp_0 in gap. replace (1 - q + q * 1) with 1 in gap by ring.
  rewrite ln_1 in gap.
  rewrite <- (exp_ln _ (D h)) at 1. apply exp_le.
  enough (derived : forall t, derivable_pt_lim (fun t => q * t + t * t * / 8 - ln (1 - q
    + q * exp t)) t (slope t))
    by (specialize (gap derived upward H); lra).
  intros t. specialize (D t). eapply derivative_equal; [differentiate; lra|]. unfold slope. field.
  lra.
Qed.

Lemma exp_below_chord t h : 0 <= t <= 1 -> exp (t * h) <= (exp h - 1) * t + 1.
Proof.
  intros T. pose proof (exp_pos (t * h)).
  assert (tangent : forall v, exp (t * h) * (1 + (v - t * h)) <= exp v).
  { intros v. replace v with (t * h + (v - t * h)) at 2 by ring. rewrite exp_plus.
    apply Rmult_le_compat_l; [lra | apply exp_ineq1_le]. }
  pose proof (tangent h) as right. pose proof (tangent 0) as left. rewrite exp_0 in left.
  apply (Rmult_le_compat_l t) in right; [|lra]. apply (Rmult_le_compat_l (1 - t)) in left; lra.
Qed.

Lemma hoeffding {A} (L : Law A) Z B rate : 0 < B -> 0 <= rate -> (forall a, - B <= Z a <= B) ->
  L (fun a => exp (rate * (L Z - Z a))) <= exp (rate ^ 2 * B ^ 2 / 2).
Proof.
  intros HB Hrate range. assert (bounded Z) by now exists B.
  set (t := fun a => (B - Z a) / (2 * B)). set (h := 2 * B * rate).
  assert (T : forall a, 0 <= t a <= 1).
  { intros a. specialize (range a). assert (t a * (2 * B) = B - Z a) by (unfold t; field; lra). nra.
    }
  assert (bounded t) by now apply (bounded_between t 0 1).
  assert (mean_t : L t = - / (2 * B) * L Z + 1 / 2) by (apply mean_affine; auto; intros; unfold t;
    field; lra).
  pose proof (exp_pos (- L t * h)) as positive.
  apply Rle_trans with (exp (- L t * h) * (exp h - 1) * L t + exp (- L t * h) * L (fun _ => 1)).
  - apply mean_at_most; bounds. intros a.
    replace (rate * (L Z - Z a)) with (- L t * h + t a * h) by (rewrite mean_t; unfold t, h; field;
      lra).
    rewrite exp_plus. pose proof (exp_below_chord (t a) h (T a)). nra.
  - replace (rate ^ 2 * B ^ 2 / 2) with (- L t * h + (L t * h + h ^ 2 / 8)) by (unfold h; field).
    rewrite mean_constant, exp_plus. assert (Hh : 0 <= h) by (unfold h; nra).
    pose proof (coin_moment (L t) h (mean_between L t 0 1 T) Hh). nra.
Qed.
