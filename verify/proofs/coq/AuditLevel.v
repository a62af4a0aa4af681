(* The audit's mixture of bets stays below a wealth that cannot grow on average. *)
From Perfcal Require Export Definitions Processes.
From Perfcal Require Statements.

Section Bets.
  Context {X : Type} (rate : R).
  Let k := exp rate - 1.

  Lemma stake_positive p : 0 <= p <= 1 -> Rmin 1 (exp rate) <= 1 + p * k /\ 0 < Rmin 1 (exp rate).
  Proof. pose proof (exp_pos rate). unfold k, Rmin. destruct Rle_dec; nra. Qed.

  Definition wealth (rows : list (Round X)) :=
    exp (sum (fun r => rate * outcome r - ln (1 + forecast r * k)) rows).

  (* ln lies below its tangent at the mean forecast. *)
  Lemma bet_below_wealth rows : bet rate rows <= wealth rows.
  Proof.
    destruct rows as [|first rest]; [apply exp_le; unfold count; simpl; lra|].
    assert (N : 0 < count (first :: rest)) by (apply lt_0_INR; simpl; lia).
    revert N. generalize (first :: rest). intros rows N. apply exp_le. fold k.
    set (total := sum (fun r : Round X => real (forecast r)) rows). set (m := total / count rows).
    assert (E : total = count rows * m) by (unfold m; field; lra).
    assert (0 <= total) by (apply sum_nonneg; intros; apply in_unit).
    assert (total <= count rows * 1) by (rewrite <- sum_constant; apply sum_le; intros;
      apply in_unit).
    destruct (stake_positive m) as [least positive]; [nra|]. set (v := 1 + m * k) in *.
    apply Rle_trans with (sum (fun r : Round X =>
      rate * outcome r + ((- k / v) * forecast r + (m * k / v - ln v))) rows).
    - rewrite !sum_plus, !sum_scale, sum_constant. fold total. rewrite E. right. field. lra.
    - apply sum_le. intros r _. destruct (stake_positive _ (in_unit (forecast r))) as [stake _].
      set (u := 1 + forecast r * k) in *. pose proof (exp_ineq1_le (ln u + - ln v)) as tangent.
      rewrite exp_plus, exp_Ropp, !exp_ln in tangent by lra.
      replace (u * / v) with (1 + k / v * forecast r - m * k / v) in tangent
        by (unfold u, v in *; field; lra).
      lra.
  Qed.

  Lemma wealth_is_fair step (chosen : X * R -> bool) : are_right step -> forall h,
    let M := fun h => wealth (filter (fun r => chosen (point r)) h) in
    bounded (fun r => M (r :: h)) /\ step h (fun r => M (r :: h)) <= M h.
  Proof.
    intros fair h M. set (c := fun z : X * R => if chosen z then k / (1 + snd z * k) else 0).
    assert (limited : bounded (fun r : Round X => c (point r))).
    { exists (Rabs k * / Rmin 1 (exp rate)). intros r. apply abs_le.
      destruct (stake_positive _ (in_unit (forecast r))) as [least positive].
      pose proof (Rabs_pos k). pose proof (Rinv_0_lt_compat _ positive).
      unfold c. destruct chosen; [|rewrite Rabs_R0; nra]. cbn [point snd]. unfold Rdiv.
      rewrite Rabs_mult, (Rabs_pos_eq (/ _)) by (left; apply Rinv_0_lt_compat; lra).
      apply Rmult_le_compat_l; [easy | now apply Rinv_le_contravar]. }
    assert (0 < M h) by apply exp_pos.
    assert (below : forall r, M (r :: h) <= M h * (residual r * c (point r)) + M h * 1).
    { intros r. unfold M at 1, c. cbn [filter]. destruct chosen; [|fold (M h); lra].
      destruct (stake_positive _ (in_unit (forecast r))) as [least positive].
      unfold wealth. cbn [sum point snd]. unfold Rminus at 1.
      rewrite !exp_plus, exp_Ropp, exp_ln by lra. change (exp (sum _ _)) with (M h).
      pose proof (exp_below_chord _ rate (in_unit (outcome r))) as chord.
      rewrite Rmult_comm in chord. fold k in chord.
      apply Rle_trans with ((k * outcome r + 1) * / (1 + forecast r * k) * M h).
      - apply Rmult_le_compat_r, Rmult_le_compat_r; [lra | left; apply Rinv_0_lt_compat;
          lra | easy].
      - right. unfold residual. field. lra. }
    assert (gain : bounded (fun r : Round X => residual r * c (point r))) by (unfold residual;
      bounds).
    assert (next : bounded (fun r => M (r :: h))).
    { destruct gain as [m gain]. apply (bounded_between _ 0 (M h * m + M h)). intros r.
      specialize (gain r). specialize (below r). split; [left; apply exp_pos | nra]. }
    split; [easy|]. eapply Rle_trans; [apply (mean_at_most _ (M h) (M h) _ (fun _ => 1) _ gain);
      [bounds | exact next | apply below]|].
    rewrite fair, mean_constant by easy. lra.
  Qed.
End Bets.

Theorem audit_level : Statements.audit_level.
Proof.
  intros X step bets chosen a n fair Ha weights total.
  set (one := fun (b : R * R) (h : list (Round X)) =>
    Rabs (fst b) * wealth (snd b) (filter (fun r => chosen (point r)) h)).
  set (M := fun h => sum (fun b => one b h) bets).
  assert (below : forall h, evidence bets chosen h <= M h).
  { intros h. apply sum_le. intros b member%weights. unfold one. rewrite Rabs_pos_eq by easy.
    apply Rmult_le_compat_l, bet_below_wealth. easy. }
  assert (start : M [] <= 1).
  { eapply Rle_trans; [|exact total]. apply sum_le. intros b member%weights.
    unfold one, wealth. simpl. rewrite exp_0, Rabs_pos_eq by easy. lra. }
  assert (inverse : a * / a = 1) by (field; lra).
  destruct (ever (fun h => above (evidence bets chosen h) (/ a)) []) eqn:E.
  { cbn [ever] in E. rewrite Bool.orb_false_r in E. apply above_true in E. specialize (below []).
    eapply Rle_trans; [apply chance_at_most_1 | nra]. }
  apply Rle_trans with (a * M []); [|nra]. apply ville; auto.
  - intros h. apply sum_nonneg. intros b.
    apply Rmult_le_pos; [apply Rabs_pos | left; apply exp_pos].
  - intros h. pose proof (fun b : R * R => wealth_is_fair (snd b) step chosen fair h) as each.
    destruct (mean_sum (step h) (fun b r => one b (r :: h)) bets) as [limited mean].
    { intros b. apply bounded_times; [bounds | apply each]. }
    split; [easy|]. unfold M. rewrite mean. apply sum_le. intros b _.
    destruct (each b) as [HB falls].
    rewrite (mean_affine _ (Rabs (fst b)) 0 _ _ HB) by (intros; unfold one; ring).
    pose proof (Rabs_pos (fst b)). unfold one. nra.
  - intros r h now before. cbn [ever] in now. rewrite before, Bool.orb_false_r in now.
    apply above_true in now. specialize (below (r :: h)). nra.
Qed.
